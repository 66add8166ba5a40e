# Builds the server library as a firmware would. It may need a few functions of <string.h>, and so no heap; it may
# have no variable, and no public name without its prefix.
file(GLOB sources ${FOLDER}/src/*.c)
execute_process(COMMAND ${CC} -std=c11 -pedantic-errors -Os -ffreestanding -fno-pie -fno-stack-protector -nostdlib -r
                        -I${FOLDER}/include ${sources} -o od_server.o COMMAND_ERROR_IS_FATAL ANY)
execute_process(COMMAND ${NM} --portability od_server.o OUTPUT_VARIABLE listing COMMAND_ERROR_IS_FATAL ANY)
if(NOT listing MATCHES "ods_start T")
  message(FATAL_ERROR "nm does not show the library: ${listing}")
endif()
string(REGEX MATCHALL "[^\n]+" symbols "${listing}")
list(FILTER symbols EXCLUDE REGEX "^((memcmp|memcpy|memmove|memset|strcmp|strlen) U|odsi?_[a-z_]+ [TR]|[^ ]+ [tr])")
if(symbols)
  message(FATAL_ERROR "Symbols that the library must not have: ${symbols}")
endif()
