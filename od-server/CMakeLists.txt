file(GLOB sources CONFIGURE_DEPENDS src/*.c)
add_library(hwtree-od-server STATIC ${sources})
target_include_directories(hwtree-od-server PUBLIC include)

add_library(hwtree-od-example STATIC example/board.c)
target_include_directories(hwtree-od-example PUBLIC example)
target_link_libraries(hwtree-od-example PUBLIC hwtree-od-server)
set_target_properties(hwtree-od-server hwtree-od-example PROPERTIES POSITION_INDEPENDENT_CODE ON)

add_executable(hwtree-od-board example/main.c example/console.c)
target_link_libraries(hwtree-od-board PRIVATE hwtree-od-example)
set_property(GLOBAL APPEND PROPERTY HWTREE_PRODUCT hwtree-od-board)
