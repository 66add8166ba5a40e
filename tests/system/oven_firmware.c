/* The firmware of docs/od-server.md, on stdin and stdout. Its converter is stderr. */
#include <od_server.h>
#include <stdio.h>

static void write_converter(uint64_t code)
{
    fprintf(stderr, "converter %u\n", (unsigned)code);
}

static bool queue_frame(void *context, unsigned connection, const uint8_t *frame, size_t length, bool is_event)
{
    (void)context, (void)connection, (void)is_event;
    return fwrite(frame, 1, length, stdout) == length && fflush(stdout) == 0;
}

/* clang-format off */
static void set_power(ods_object *dac)
{
    write_converter(ods_wanted(dac, 2));
    ods_confirm(dac); /* or later; or ods_refuse */
}

static const ods_def objects[] = {
    /* The first raw value; then unit, bits, min, max, raw min and raw max. */
    {ODS_ADC, "Temperature", 0, .linear = {0x04, 16, 0, 600, 0, 60000}},
    {ODS_DAC, "Power", 0, .linear = {0x18, 12, 0, 200, 0, 4000}, .hooks.apply = set_power},
    {ODS_TRIP_MONITOR, "Overheat", .monitor = {"Temperature", .enabled = true, .lower = 35000, .upper = 36000}},
};
static const ods_application heater = {.id = 1, .name = "Heater", .objects = ODS_TABLE(objects), .active = true};
static const ods_board board = {.name = "Oven", .instance = 0xFFFFFFFF, .applications = &heater,
                                .application_count = 1, .limit = 512, .connections = 1, .send = queue_frame};
/* clang-format on */

int main(void)
{
    static max_align_t memory[10000 / sizeof(max_align_t)];
    ods_fault fault;
    ods_server *server = ods_start(&board, memory, sizeof memory, 1, NULL, &fault);
    if (!server) {
        fprintf(stderr, "%s: %s\n", fault.place, fault.cause);
        return 1;
    }
    for (int next = getchar(); next != EOF; next = getchar()) {
        const uint8_t byte = (uint8_t)next;
        ods_receive(server, 0, &byte, 1);
    }
    return 0;
}
