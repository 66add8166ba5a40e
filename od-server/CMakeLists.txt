file(GLOB sources CONFIGURE_DEPENDS src/*.c)
add_library(hwtree-od-server STATIC ${sources})
hwtree_public_headers(hwtree-od-server)
hwtree_install_library(hwtree-od-server od-server)
# A firmware compiles the sources with its own tools.
install(DIRECTORY include src example DESTINATION ${CMAKE_INSTALL_DATADIR}/hwtree/od-server COMPONENT development
        FILES_MATCHING PATTERN *.[ch])

add_library(hwtree-od-example STATIC example/board.c)
target_include_directories(hwtree-od-example PUBLIC example)
target_link_libraries(hwtree-od-example PUBLIC hwtree-od-server)
set_target_properties(hwtree-od-server hwtree-od-example PROPERTIES POSITION_INDEPENDENT_CODE ON)

add_executable(hwtree-od-board example/main.c example/console.c)
target_link_libraries(hwtree-od-board PRIVATE hwtree-od-example)
hwtree_install_program(hwtree-od-board od-board)
install(FILES example/hwtree-od-board.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT runtime)
