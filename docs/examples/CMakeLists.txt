add_executable(example-embed embed.c)
set_target_properties(example-embed PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(example-embed PRIVATE hwtree)

hwtree_plugin(paged paged.c DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

# Compiled here only for the warnings and the linter. The system tests build them as a user would.
add_library(example-motor OBJECT motor/compiled/driver.c motor/compiled/model.c motor/compiled/test.c
            motor/described/test.c)
target_include_directories(example-motor PRIVATE ${PROJECT_SOURCE_DIR}/tools/templates/all)
target_link_libraries(example-motor PRIVATE hwtree hwtree-buses)
