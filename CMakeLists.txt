cmake_minimum_required(VERSION 3.22)
project(hwtree VERSION 0.1.0 DESCRIPTION "Hardware abstraction for accelerator and laboratory controls" LANGUAGES C)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
set(HWTREE_SANITIZE "" CACHE STRING "Value for -fsanitize, such as address,undefined or thread")
option(HWTREE_STRICT "Make warnings errors, and fail rather than leave a part out" OFF)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_BUILD_RPATH_USE_ORIGIN ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla
                    $<$<BOOL:${HWTREE_STRICT}>:-Werror>)
add_link_options(LINKER:-z,now LINKER:-z,defs)
if(HWTREE_SANITIZE)
  add_compile_options(-fsanitize=${HWTREE_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${HWTREE_SANITIZE})
endif()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
include(tools/cmake/HwtreeInstall.cmake)
include(tools/cmake/HwtreePlugin.cmake)
include(tools/cmake/HwtreeBuild.cmake)
include(tools/cmake/HwtreeEpics.cmake)
hwtree_find_epics()

add_subdirectory(core)
add_subdirectory(od-server)
add_subdirectory(buses)
hwtree_add_folders(devices)
hwtree_add_folders(plugins)
add_subdirectory(tools/hwtree)
add_subdirectory(conf/descriptions)
add_subdirectory(tools/package)

# Everything but the tests.
get_property(product GLOBAL PROPERTY HWTREE_PRODUCT)
add_custom_target(product)
add_dependencies(product ${product})

enable_testing()
hwtree_add_folders(tests)
add_subdirectory(docs/examples)
add_subdirectory(tools/templates)

hwtree_report_left_out()
