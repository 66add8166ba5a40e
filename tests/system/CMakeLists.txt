add_library(hanging-resolver MODULE hanging_resolver.c)
set_target_properties(hanging-resolver PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(hanging-resolver PRIVATE ${CMAKE_DL_LIBS})

if(TARGET hwtree-pvxs)
  add_executable(test-ioc ioc_registration.c ${PROJECT_SOURCE_DIR}/docs/examples/ioc/labApp/src/labMain.c)
  set_target_properties(test-ioc PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(test-ioc PRIVATE hwtreeEpics hwtree-pvxs hwtree-epics-base)
  file(CONFIGURE OUTPUT lab.dbd CONTENT [[
path "@EPICS_DBD_DIR@:@PVXS_DBD_DIR@:@PROJECT_BINARY_DIR@/dbd"
include "base.dbd"
include "pvxsIoc.dbd"
include "hwtree.dbd"
]] @ONLY)
endif()
