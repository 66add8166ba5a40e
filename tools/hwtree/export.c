/* `hwtree export` */
#include "command.h"

#include <stdlib.h>
#include <string.h>

static int print_export(const struct arguments *arguments, hwt_tree *tree)
{
    const char *name = arguments->words[2];
    hwt_error error;
    const hwt_device *device = name ? hwt_device_find(tree, name, &error) : NULL;
    const bool good = (device || !name) && hwt_tree_export(tree, arguments->words[0], device, stdout, &error) == HWT_OK;
    return good ? EXIT_DONE : fail("%s", error.message);
}

static int run_export(const struct arguments *arguments)
{
    const char *format = arguments->words[0];
    if (strcmp(format, "db") != 0 && strcmp(format, "bob") != 0) {
        return usage_error(arguments->command, "unknown format '%s'", format);
    }
    const char *prefix = flag_value(arguments, "prefix");
    char *setting = format_text("epics%s%s", prefix ? ".prefix=" : "", prefix ? prefix : "");
    struct arguments from_the_file = *arguments;
    from_the_file.words++;
    hwt_tree *tree = NULL;
    int status =
        load_config(&from_the_file, &(hwt_options){.adapter_settings = (const char *[]){setting, NULL}}, &tree);
    if (status == EXIT_DONE) {
        note_unknown_channels(tree);
        status = print_export(arguments, tree);
    }
    hwt_tree_destroy(tree);
    free(setting);
    return status;
}

static const struct flag flags[] = {
    LOAD_FLAGS,
    {"prefix", "TEXT", "begin the PV names with this, whatever the config says"},
    {0},
};

const struct command export_command = {
    "export", "db|bob FILE [DEVICE]", 2, 3, "Print the EPICS records, or a Phoebus screen", flags, run_export};
