/* Registers that a file maps: a UIO device, a PCI resource, /dev/mem, or a plain file. */
#include "pci.h"
#include "uio.h"

#include <inttypes.h>
#include <sys/stat.h>

struct settings {
    const char *path;
    int byte_order;
};

struct mapped_bank {
    const hwt_memory_bank *bank;
    volatile uint8_t *first;
    struct mapped_bank *next;
};

struct state {
    struct mapped_file file;
    struct uio uio;
    struct mapped_bank *banks;
    uint64_t end; /* of the last bank */
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, path), .required = true, .is_path = true,
     .help = "/dev/uio0, /sys/bus/pci/devices/.../resource0, /dev/mem, or any file"},
    {HWT_KEY(struct settings, byte_order), .fallback = "little", .choices = HWT_WORDS("little", "big"),
     .help = "of its registers"},
};

static hwt_status map_bank(hwt_io *io, struct state *state, const hwt_memory_bank *bank)
{
    struct mapped_bank *mapped = hwt_alloc(io, sizeof *mapped);
    if (!mapped) {
        return HWT_NO_MEMORY;
    }
    *mapped = (struct mapped_bank){bank, NULL, state->banks};
    state->banks = mapped;
    if (state->uio.file) {
        return uio_map(io, &state->uio, bank, &mapped->first);
    }
    state->end = bank->base + bank->size > state->end ? bank->base + bank->size : state->end;
    if (bank->map) {
        return hwt_fail(io, HWT_WRONG_DEVICE, "%s is no UIO device, so it has no map %u", state->file.path, bank->map);
    }
    struct pci_bar bar;
    const bool is_bar = pci_find_bar(state->file.path, &bar);
    if (is_bar && bank->base + bank->size > bar.size) {
        return hwt_fail(io, HWT_WRONG_DEVICE, "%s ends at 0x%" PRIX64 ", before 0x%" PRIX64, state->file.path, bar.size,
                        bank->base + bank->size);
    }
    HWT_TRY(mapping_add(io, &state->file, bank->base, bank->size, &mapped->first));
    /* A BAR is aligned to its size, so one with a lead lies within the page that was mapped. */
    mapped->first += is_bar ? bar.lead : 0;
    return HWT_OK;
}

static hwt_status open_file(hwt_io *io)
{
    struct state *state = hwt_io_state(io);
    HWT_TRY(mapping_open(io, ((const struct settings *)hwt_io_settings(io))->path, &state->file));
    uio_recognise(&state->uio, &state->file);
    const void *place = NULL;
    for (size_t child = 0; (place = hwt_io_child(io, child, NULL)) != NULL; child++) {
        for (unsigned bank = 0; hwt_memory_bank_of(place, bank); bank++) {
            HWT_TRY(map_bank(io, state, hwt_memory_bank_of(place, bank)));
        }
    }
    return HWT_OK;
}

/* A mapping outlives its file, and would go on showing the last values, or all ones. */
static hwt_status check_presence(hwt_io *io)
{
    const struct state *state = hwt_io_state(io);
    struct stat opened;
    struct stat now;
    if (fstat(state->file.fd, &opened) != 0 || stat(state->file.path, &now) != 0 || now.st_ino != opened.st_ino ||
        now.st_dev != opened.st_dev || (S_ISREG(now.st_mode) && (uint64_t)now.st_size < state->end)) {
        return hwt_fail(io, HWT_DISCONNECTED, "%s was removed, replaced or cut short", state->file.path);
    }
    return HWT_OK;
}

static hwt_status transfer(hwt_io *io, const hwt_memory_bank *bank, const hwt_regs_access *access)
{
    const struct mapped_bank *mapped = ((const struct state *)hwt_io_state(io))->banks;
    while (mapped->bank != bank) {
        mapped = mapped->next;
    }
    mapping_transfer(mapped->first, access, ((const struct settings *)hwt_io_settings(io))->byte_order == 1);
    return HWT_OK;
}

static hwt_status enable_interrupt(hwt_io *io, unsigned vector, unsigned *delivers)
{
    struct state *state = hwt_io_state(io);
    const hwt_status status = uio_enable(io, &state->uio, vector);
    if (status == HWT_UNSUPPORTED) {
        hwt_log(io, HWT_LOG_WARNING, "%s has no interrupt, so its devices are only polled", state->file.path);
    }
    *delivers = status == HWT_OK;
    return status == HWT_UNSUPPORTED ? HWT_OK : status;
}

static const hwt_memory_bridge bridge = {sizeof bridge, transfer, enable_interrupt};

static const hwt_ports ports = {.size = sizeof ports, .bus = &hwt_memory_bus, .count = 1, .ops = &bridge};

HWT_DRIVER(.name = "mmio", .summary = "Registers in a UIO device, a PCI resource or any mappable file", .ports = &ports,
           .evidence =
               "Tested on plain files. UIO follows the source of Linux 6.1, and is tested only through a stand-in "
               "for the kernel.",
           .settings = HWT_SETTINGS(struct settings, keys), .state_size = sizeof(struct state), .open = open_file,
           .scan = check_presence);
