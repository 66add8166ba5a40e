# Installs the libraries, dbd files and licences of EPICS that came from Python packages, in the layout that they have
# there.
set(epicscorelibs_libraries Com ca dbCore dbRecStd)
set(epicscorelibs_rpath "$ORIGIN")
set(pvxslibs_libraries pvxs pvxsIoc event_core event_pthread)
set(pvxslibs_rpath "$ORIGIN:$ORIGIN/../../epicscorelibs/lib")

foreach(root IN LISTS EPICS_BUNDLED)
  cmake_path(GET root FILENAME package)
  set(folder ${HWTREE_EPICS_MODULE_DIR}/${package})
  install(DIRECTORY ${root}/dbd DESTINATION ${folder} COMPONENT epics)
  file(GLOB licence ${root}-*.dist-info/licenses/LICENSE)
  if(NOT licence)
    message(FATAL_ERROR "${root} comes with no licence")
  endif()
  install(FILES ${licence} DESTINATION ${folder} COMPONENT epics)

  foreach(name IN LISTS ${package}_libraries)
    file(GLOB library ${root}/lib/lib${name}.so.*)
    if(NOT library)
      message(FATAL_ERROR "${root}/lib has no lib${name}.so.*")
    endif()
    install(FILES ${library} DESTINATION ${folder}/lib COMPONENT epics)
    # They come with "\$ORIGIN" in their search path, which the loader takes for a folder below the working directory.
    file(READ_ELF ${library} RPATH rpath)
    cmake_path(GET library FILENAME file)
    if(rpath)
      install(CODE "file(RPATH_SET FILE \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${folder}/lib/${file}\"
                         NEW_RPATH [[${${package}_rpath}]])" COMPONENT epics)
    endif()
    unset(rpath)
  endforeach()
endforeach()
