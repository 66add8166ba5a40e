# Finds EPICS: a site's EPICS_BASE and PVXS, or else the Python packages that tools/setup installs.
#   hwtree-ca           the Channel Access client
#   hwtree-epics-base   the IOC, with EPICS_DBD_DIR and EPICS_ARCH
#   hwtree-pvxs         its pvAccess server, with PVXS_DBD_DIR
# A target is not defined if its libraries are missing. The site's libraries stay where they are. Those of the Python
# packages are installed with hwtree: EPICS_BUNDLED names their folders.
# EPICS_INSTALLED_LIB_DIRS says where the libraries are after installing.
set(EPICS_BASE "$ENV{EPICS_BASE}" CACHE PATH "A built EPICS Base, 7.0.8 or later")
set(PVXS "$ENV{PVXS}" CACHE PATH "PVXS, built against EPICS_BASE")

function(hwtree_find_epics)
  set(arch $ENV{EPICS_HOST_ARCH})
  if(NOT arch)
    set(arch linux-${CMAKE_SYSTEM_PROCESSOR})
  endif()
  if(EPICS_BASE)
    set(base ${EPICS_BASE})
    set(pvxs "${PVXS}")
    set(lib lib/${arch})
    set(includes ${base}/include ${base}/include/os/Linux ${base}/include/compiler/gcc)
  else()
    file(GLOB packages ${PROJECT_SOURCE_DIR}/build/venv/lib/python3*/site-packages)
    set(base ${packages}/epicscorelibs)
    set(pvxs ${packages}/pvxslibs)
    set(lib lib)
    set(includes ${base}/include)
  endif()
  if(NOT EXISTS ${base}/${lib}/libdbRecStd.so)
    return()
  endif()
  add_library(hwtree-ca INTERFACE)
  target_include_directories(hwtree-ca SYSTEM INTERFACE ${includes})
  target_link_libraries(hwtree-ca INTERFACE ${base}/${lib}/libca.so ${base}/${lib}/libCom.so)

  add_library(hwtree-epics-base INTERFACE)
  target_compile_definitions(hwtree-epics-base INTERFACE USE_TYPED_RSET USE_TYPED_DSET)
  # The record types are found by name at run time, so the linker would drop their library.
  target_link_options(hwtree-epics-base INTERFACE LINKER:--no-as-needed)
  target_link_libraries(hwtree-epics-base INTERFACE ${base}/${lib}/libdbRecStd.so ${base}/${lib}/libdbCore.so hwtree-ca)
  set(EPICS_DBD_DIR ${base}/dbd PARENT_SCOPE)
  set(roots ${base})
  set(EPICS_ARCH ${arch} PARENT_SCOPE)

  if(pvxs AND EXISTS ${pvxs}/${lib}/libpvxsIoc.so)
    add_library(hwtree-pvxs INTERFACE)
    target_link_libraries(hwtree-pvxs INTERFACE ${pvxs}/${lib}/libpvxsIoc.so ${pvxs}/${lib}/libpvxs.so)
    target_include_directories(hwtree-pvxs SYSTEM INTERFACE ${pvxs}/include)
    # The Python packages may be built for the older std::string, and say so here.
    if(EXISTS ${base}/_config.py)
      file(STRINGS ${base}/_config.py definitions REGEX "^cxxdefs")
      if(definitions MATCHES "'_GLIBCXX_USE_CXX11_ABI', '([01])'")
        target_compile_definitions(hwtree-pvxs INTERFACE _GLIBCXX_USE_CXX11_ABI=${CMAKE_MATCH_1})
      endif()
    endif()
    set(PVXS_DBD_DIR ${pvxs}/dbd PARENT_SCOPE)
    list(APPEND roots ${pvxs})
  endif()

  if(NOT EPICS_BASE)
    set(EPICS_BUNDLED ${roots} PARENT_SCOPE)
    list(TRANSFORM roots REPLACE "^.*/" ${HWTREE_EPICS_MODULE_DIR}/)
  endif()
  list(TRANSFORM roots APPEND /${lib})
  set(EPICS_INSTALLED_LIB_DIRS ${roots} PARENT_SCOPE)
endfunction()

# A plugin that links EPICS, and so belongs to that component.
function(hwtree_epics_plugin name)
  hwtree_plugin(${name} ${ARGN} COMPONENT epics)
  hwtree_install_rpath(plugin-${name} ${hwtree_PLUGIN_DIR} ${EPICS_INSTALLED_LIB_DIRS})
endfunction()
