/* Unit 1 of a libmodbus server: `tcp PORT` or `rtu PATH`. It prints each function and then its outputs. */
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SIZE = 20, FIRST_FAILING = 100 };

static void serve(modbus_t *link, modbus_mapping_t *memory)
{
    uint8_t request[MODBUS_MAX_ADU_LENGTH];
    const uint8_t *pdu = request + modbus_get_header_length(link);
    for (int length = 0; (length = modbus_receive(link, request)) >= 0;) {
        const int address = pdu[1] << 8 | pdu[2];
        if (length > 0 && address > FIRST_FAILING) {
            modbus_reply_exception(link, request, (unsigned)(address - FIRST_FAILING));
        } else if (length > 0) {
            printf("function %d\n", pdu[0]);
            modbus_reply(link, request, length, memory);
            printf("holds %d %d %d coils", memory->tab_registers[0], memory->tab_registers[1],
                   memory->tab_registers[2]);
            for (int i = 0; i < SIZE; i++) {
                printf("%s%d", i ? "" : " ", memory->tab_bits[i]);
            }
            printf("\n");
        }
    }
}

int main(int count, char **arguments)
{
    if (count != 3) {
        return 2;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    const int is_tcp = strcmp(arguments[1], "tcp") == 0;
    modbus_t *link = is_tcp ? modbus_new_tcp("127.0.0.1", (int)strtol(arguments[2], NULL, 10))
                            : modbus_new_rtu(arguments[2], 115200, 'N', 8, 1);
    modbus_mapping_t *memory = modbus_mapping_new(SIZE, SIZE, SIZE, SIZE);
    memory->tab_input_bits[9] = 1;
    memory->tab_input_registers[3] = 0xFFFE;
    modbus_set_slave(link, 1);
    int listener = is_tcp ? modbus_tcp_listen(link, 1) : modbus_connect(link);
    printf("%s\n", listener < 0 ? "failed" : "ready");
    if (listener >= 0 && (!is_tcp || modbus_tcp_accept(link, &listener) >= 0)) {
        serve(link, memory);
    }
    modbus_mapping_free(memory);
    modbus_free(link);
    return 0;
}
