# One library holds the interfaces and bus types; each folder adds its own sources, header and plugins.
add_library(hwtree-buses SHARED)
set_target_properties(hwtree-buses PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
target_link_libraries(hwtree-buses PUBLIC hwtree)

function(hwtree_bus)
  target_sources(hwtree-buses PRIVATE ${ARGN})
  target_include_directories(hwtree-buses PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/include)
  hwtree_add_folders(.)
endfunction()

hwtree_add_folders(.)
