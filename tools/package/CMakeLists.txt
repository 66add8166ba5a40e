# What is installed beside the programs and libraries.
include(CMakePackageConfigHelpers)

set(cmake_dir ${CMAKE_INSTALL_LIBDIR}/cmake/hwtree)
configure_package_config_file(hwtree-config.cmake.in hwtree-config.cmake
                              INSTALL_DESTINATION ${cmake_dir} PATH_VARS hwtree_PLUGIN_DIR)
write_basic_package_version_file(hwtree-config-version.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT hwtree NAMESPACE hwtree:: FILE hwtree-targets.cmake DESTINATION ${cmake_dir} COMPONENT development)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/hwtree-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/hwtree-config-version.cmake
              ../cmake/HwtreePlugin.cmake
        DESTINATION ${cmake_dir} COMPONENT development)

include(BuildTree.cmake)
include(BundledEpics.cmake)
