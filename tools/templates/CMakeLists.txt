# Compiled here only for the warnings and the linter. A generated project is built by the system tests.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(templates OBJECT ${sources})
target_include_directories(templates PRIVATE all)
target_link_libraries(templates PRIVATE hwtree hwtree-buses)
