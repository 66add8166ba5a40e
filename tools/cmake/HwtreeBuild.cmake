# Adds each folder below `parent` that has a CMakeLists.txt, so that a new driver edits no list.
function(hwtree_add_folders parent)
  file(GLOB lists CONFIGURE_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/${parent}/*/CMakeLists.txt)
  foreach(list IN LISTS lists)
    cmake_path(GET list PARENT_PATH folder)
    cmake_path(NORMAL_PATH folder)
    add_subdirectory(${folder})
  endforeach()
endfunction()

# Notes that `part` is not built for want of `missing`.
function(hwtree_leave_out part missing)
  if(HWTREE_STRICT)
    message(FATAL_ERROR "${part} needs ${missing}; run tools/setup")
  endif()
  set_property(GLOBAL APPEND PROPERTY HWTREE_LEFT_OUT "${part}, which needs ${missing}")
endfunction()

function(hwtree_report_left_out)
  get_property(parts GLOBAL PROPERTY HWTREE_LEFT_OUT)
  foreach(part IN LISTS parts)
    message(STATUS "Left out: ${part}")
  endforeach()
endfunction()
