add_library(hanging-resolver MODULE hanging_resolver.c)
set_target_properties(hanging-resolver PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(hanging-resolver PRIVATE ${CMAKE_DL_LIBS})
