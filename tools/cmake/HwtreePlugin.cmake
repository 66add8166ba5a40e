# Builds plugins, both in hwtree's own tree and for find_package(hwtree). The includer sets hwtree_PLUGIN_DIR, where
# they are installed. hwtree's own tree also sets HWTREE_PLUGIN_BUILD_DIR; elsewhere it is the project's build folder.

# hwtree_plugin(NAME SOURCE... [LINK library...] [COMPONENT name] [DIRECTORY folder])
# Builds NAME.so, and installs it where hwtree finds it. A model is the plugin NAME.model. The target is plugin-NAME.
# With DIRECTORY it is built there, and not installed.
function(hwtree_plugin name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "COMPONENT;DIRECTORY" "LINK")
  if(NOT arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "hwtree_plugin(${name}) names no source file")
  endif()
  add_library(plugin-${name} MODULE ${arg_UNPARSED_ARGUMENTS})
  target_link_libraries(plugin-${name} PRIVATE hwtree::hwtree hwtree::buses m ${arg_LINK})
  # A missing symbol is then an error of the build, not of the load.
  target_link_options(plugin-${name} PRIVATE LINKER:-z,now LINKER:-z,defs)
  set_target_properties(plugin-${name} PROPERTIES OUTPUT_NAME ${name} PREFIX ""
                        C_VISIBILITY_PRESET hidden CXX_VISIBILITY_PRESET hidden)
  if(arg_DIRECTORY)
    set_target_properties(plugin-${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${arg_DIRECTORY})
    return()
  endif()
  if(NOT arg_COMPONENT)
    set(arg_COMPONENT runtime)
  endif()
  _hwtree_plugin_build_dir(folder)
  set_target_properties(plugin-${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${folder})
  set_property(TARGET plugin-${name} APPEND PROPERTY INSTALL_RPATH "$ORIGIN/..")
  install(TARGETS plugin-${name} LIBRARY DESTINATION ${hwtree_PLUGIN_DIR} COMPONENT ${arg_COMPONENT})
  set_property(GLOBAL APPEND PROPERTY HWTREE_PRODUCT plugin-${name})
endfunction()

# hwtree_description(FILE...)
# A description is a driver, so it is copied and installed among the plugins.
function(hwtree_description)
  _hwtree_plugin_build_dir(folder)
  foreach(description IN LISTS ARGN)
    cmake_path(GET description FILENAME name)
    configure_file(${description} ${folder}/${name} COPYONLY)
  endforeach()
  install(FILES ${ARGN} DESTINATION ${hwtree_PLUGIN_DIR} COMPONENT runtime)
endfunction()

function(_hwtree_plugin_build_dir result)
  if(HWTREE_PLUGIN_BUILD_DIR)
    set(${result} ${HWTREE_PLUGIN_BUILD_DIR} PARENT_SCOPE)
  else()
    set(${result} ${PROJECT_BINARY_DIR} PARENT_SCOPE)
  endif()
endfunction()
