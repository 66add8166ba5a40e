# The programs behind tools/bench, which compiles asyn's side itself. One replaces malloc, as the sanitizers do.
if(HWTREE_SANITIZE)
  return()
endif()

add_custom_target(bench)
add_dependencies(bench product)

set(bench_plugins ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/hwtree-bench)
file(GLOB sources CONFIGURE_DEPENDS plugins/*.c)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM LAST_ONLY name)
  hwtree_plugin(bench-${name} ${source} DIRECTORY ${bench_plugins})
  add_dependencies(bench plugin-bench-${name})
endforeach()

add_library(bench-harness STATIC harness.c instrument.c)
target_compile_definitions(bench-harness PUBLIC BENCH_PLUGINS="${bench_plugins}")
add_library(bench-trees OBJECT trees.c)
target_link_libraries(bench-trees PUBLIC bench-harness hwtree Threads::Threads m)

function(bench_program name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "LINK")
  add_executable(bench-${name} ${arg_UNPARSED_ARGUMENTS})
  set_target_properties(bench-${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR} ENABLE_EXPORTS ON)
  target_link_libraries(bench-${name} PRIVATE bench-harness ${arg_LINK})
  add_dependencies(bench bench-${name})
endfunction()

foreach(name calls acquire links)
  bench_program(${name} ${name}.c LINK bench-trees)
endforeach()
bench_program(usage usage.c)
