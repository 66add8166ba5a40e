cmake_minimum_required(VERSION 3.22)
project(my-plugin LANGUAGES C)
find_package(hwtree REQUIRED)

hwtree_description(driver/my-plugin.cfg)

enable_testing()
add_executable(behaviour test.c)
target_link_libraries(behaviour hwtree::hwtree)
add_test(NAME behaviour COMMAND behaviour ${PROJECT_SOURCE_DIR}/my-plugin.cfg)
add_test(NAME conformance COMMAND hwtree::command verify my-plugin --config ${PROJECT_SOURCE_DIR}/my-plugin.cfg)
set_tests_properties(behaviour conformance PROPERTIES ENVIRONMENT PLUGIN_BUILD_DIR=${PROJECT_BINARY_DIR})
