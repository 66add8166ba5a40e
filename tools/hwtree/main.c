#include "command.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static const struct command *const commands[] = {
    &run_command,    &check_command,  &tree_command,     &get_command,   &set_command,
    &watch_command,  &send_command,   &firmware_command, &query_command, &drivers_command,
    &import_command, &export_command, &verify_command,   &new_command,   NULL,
};

static void print_help(FILE *out)
{
    fputs("Usage: hwtree COMMAND [options] [arguments]\n\n"
          "Checks, draws and serves hardware that is described in one config file.\n\nCommands:\n",
          out);
    for (const struct command *const *each = commands; *each; each++) {
        char synopsis[64];
        snprintf(synopsis, sizeof synopsis, "%s %s", (*each)->name, (*each)->operands);
        fprintf(out, "  %-28s %s\n", synopsis, (*each)->summary);
    }
    fputs("\nhwtree COMMAND --help shows a command's options, and hwtree --version the version.\n"
          "Exit status: 0 done, 1 failed, 2 wrong usage.\n",
          out);
}

static int dispatch(int argc, char **argv)
{
    if (argc < 2) {
        print_help(stderr);
        return EXIT_USAGE;
    }
    if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0 || strcmp(argv[1], "help") == 0) {
        print_help(stdout);
        return EXIT_DONE;
    }
    if (strcmp(argv[1], "--version") == 0) {
        printf("hwtree %s\n", hwt_version());
        return EXIT_DONE;
    }
    for (const struct command *const *each = commands; *each; each++) {
        if (strcmp(argv[1], (*each)->name) == 0) {
            return command_run(*each, argc - 2, argv + 2);
        }
    }
    fail("unknown command '%s'; see hwtree --help", argv[1]);
    return EXIT_USAGE;
}

int main(int argc, char **argv)
{
    const int status = dispatch(argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        return fail("cannot write the output: %s", strerror(errno));
    }
    return status;
}
