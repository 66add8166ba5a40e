#include "command.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct given_flag {
    const struct flag *flag;
    const char *value;
};

int fail(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    fputs("hwtree: ", stderr);
    vfprintf(stderr, format, args);
    fputc('\n', stderr);
    va_end(args);
    return EXIT_FAILED;
}

int usage_error(const struct command *command, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    fprintf(stderr, "hwtree %s: ", command->name);
    vfprintf(stderr, format, args);
    va_end(args);
    fprintf(stderr, "\nUsage: hwtree %s %s; see hwtree %s --help\n", command->name, command->operands, command->name);
    return EXIT_USAGE;
}

void *must(void *memory)
{
    if (!memory) {
        exit(fail("out of memory"));
    }
    return memory;
}

char *format_text(const char *format, ...)
{
    char *text = NULL;
    va_list args;
    va_start(args, format);
    const int length = vasprintf(&text, format, args);
    va_end(args);
    return must(length < 0 ? NULL : text);
}

const char *flag_value(const struct arguments *arguments, const char *name)
{
    for (size_t i = arguments->flag_count; i-- > 0;) {
        if (strcmp(arguments->flags[i].flag->name, name) == 0) {
            return arguments->flags[i].value;
        }
    }
    return NULL;
}

const char **flag_values(const struct arguments *arguments, const char *name)
{
    const char **values = must(calloc(arguments->flag_count + 1, sizeof *values));
    size_t count = 0;
    for (size_t i = 0; i < arguments->flag_count; i++) {
        if (strcmp(arguments->flags[i].flag->name, name) == 0) {
            values[count++] = arguments->flags[i].value;
        }
    }
    return values;
}

static int print_help(const struct command *command)
{
    printf("Usage: hwtree %s [options] %s\n\n%s.\n\nOptions:\n", command->name, command->operands, command->summary);
    for (const struct flag *flag = command->flags; flag && flag->name; flag++) {
        char synopsis[64];
        snprintf(synopsis, sizeof synopsis, "--%s %s", flag->name, flag->value ? flag->value : "");
        printf("  %-24s %s\n", synopsis, flag->help);
    }
    printf("  %-24s %s\n", "--help", "show this text");
    return EXIT_DONE;
}

/* Consumes the flag at argv[*at], and its value. Returns an exit status. */
static int parse_flag(struct arguments *arguments, int argc, char **argv, int *at)
{
    const char *name = argv[*at] + 2;
    const size_t length = strcspn(name, "=");
    const struct flag *flag = arguments->command->flags;
    while (flag && flag->name && (strncmp(flag->name, name, length) != 0 || flag->name[length])) {
        flag++;
    }
    if (!flag || !flag->name) {
        return usage_error(arguments->command, "unknown option --%.*s", (int)length, name);
    }
    if (!flag->value && name[length]) {
        return usage_error(arguments->command, "--%s takes no value", flag->name);
    }
    if (flag->value && !name[length] && *at + 1 == argc) {
        return usage_error(arguments->command, "--%s needs %s", flag->name, flag->value);
    }
    const char *value = !flag->value ? "" : name[length] ? name + length + 1 : argv[++*at];
    arguments->flags[arguments->flag_count++] = (struct given_flag){flag, value};
    return EXIT_DONE;
}

/* Only two dashes start an option, so that a negative number is a word. */
static int parse_and_run(struct arguments *arguments, int argc, char **argv)
{
    const struct command *command = arguments->command;
    bool options_ended = false;
    for (int at = 0; at < argc; at++) {
        if (!options_ended && (strcmp(argv[at], "--help") == 0 || strcmp(argv[at], "-h") == 0)) {
            return print_help(command);
        }
        if (options_ended || strncmp(argv[at], "--", 2) != 0) {
            arguments->words[arguments->word_count++] = argv[at];
        } else if (!argv[at][2]) {
            options_ended = true;
        } else if (parse_flag(arguments, argc, argv, &at) != EXIT_DONE) {
            return EXIT_USAGE;
        }
    }
    if (arguments->word_count < command->least_words) {
        return usage_error(command, "too few arguments");
    }
    if (arguments->word_count > command->most_words) {
        return usage_error(command, "unexpected argument '%s'", arguments->words[command->most_words]);
    }
    return command->run(arguments);
}

int command_run(const struct command *command, int argc, char **argv)
{
    struct arguments arguments = {
        .command = command,
        .words = must(calloc((size_t)argc + 1, sizeof *arguments.words)),
        .flags = must(calloc((size_t)argc + 1, sizeof *arguments.flags)),
    };
    const int status = parse_and_run(&arguments, argc, argv);
    free(arguments.words);
    free(arguments.flags);
    return status;
}
