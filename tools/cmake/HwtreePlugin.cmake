# hwtree_plugin(NAME SOURCE... [LINK library...] [DIRECTORY folder])
# Builds NAME.so where hwtree finds it. A model is the plugin NAME.model. The target is plugin-NAME.
function(hwtree_plugin name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "DIRECTORY" "LINK")
  if(NOT arg_DIRECTORY)
    set(arg_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/hwtree)
  endif()
  add_library(plugin-${name} MODULE ${arg_UNPARSED_ARGUMENTS})
  set_target_properties(plugin-${name} PROPERTIES OUTPUT_NAME ${name} PREFIX ""
                                                  LIBRARY_OUTPUT_DIRECTORY ${arg_DIRECTORY})
  target_link_libraries(plugin-${name} PRIVATE hwtree hwtree-buses m ${arg_LINK})
  set_property(GLOBAL APPEND PROPERTY HWTREE_PRODUCT plugin-${name})
endfunction()
