pkg_check_modules(JANSSON IMPORTED_TARGET jansson)
pkg_check_modules(MICROHTTPD IMPORTED_TARGET libmicrohttpd)
if(NOT JANSSON_FOUND OR NOT MICROHTTPD_FOUND)
  hwtree_leave_out("the rest adapter" "jansson and libmicrohttpd")
  return()
endif()

file(GLOB sources CONFIGURE_DEPENDS *.c)
hwtree_plugin(rest ${sources} LINK PkgConfig::JANSSON PkgConfig::MICROHTTPD)
