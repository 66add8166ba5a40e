# A description is a driver, so it lies among the plugins.
file(GLOB descriptions CONFIGURE_DEPENDS *.cfg)
foreach(description IN LISTS descriptions)
  cmake_path(GET description FILENAME name)
  configure_file(${description} ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/hwtree/${name} COPYONLY)
endforeach()
