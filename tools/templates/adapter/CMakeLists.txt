cmake_minimum_required(VERSION 3.22)
project(my-plugin LANGUAGES C)
find_package(hwtree REQUIRED)

hwtree_plugin(my-plugin adapter.c)

enable_testing()
add_executable(behaviour test.c)
target_link_libraries(behaviour hwtree::hwtree)
add_test(NAME behaviour COMMAND behaviour ${PROJECT_SOURCE_DIR}/my-plugin.cfg)
set_tests_properties(behaviour PROPERTIES ENVIRONMENT PLUGIN_BUILD_DIR=${PROJECT_BINARY_DIR})
