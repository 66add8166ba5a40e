add_executable(example-embed embed.c)
set_target_properties(example-embed PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(example-embed PRIVATE hwtree)

hwtree_plugin(paged paged.c DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
