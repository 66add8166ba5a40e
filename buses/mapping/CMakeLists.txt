# What the back ends that map registers have in common. Private: each links its own copy.
add_library(hwtree-mapping STATIC mapping.c)
set_target_properties(hwtree-mapping PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(hwtree-mapping PUBLIC .)
target_compile_definitions(hwtree-mapping PRIVATE _FILE_OFFSET_BITS=64)
target_link_libraries(hwtree-mapping PUBLIC hwtree-buses)
