# A back end that carries plain bytes, with the twin that they all share. `example` is that of hwt_model_def.
function(hwtree_line_back_end name example)
  hwtree_plugin(${name} ${ARGN} LINK hwtree-link)
  hwtree_plugin(${name}.model ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/twin.c)
  target_compile_definitions(plugin-${name}.model PRIVATE BACK_END="${name}" EXAMPLE="${example}")
endfunction()

hwtree_bus(serial.c)
