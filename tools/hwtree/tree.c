/* `hwtree tree` */
#include "command.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

struct mapped {
    const hwt_device_info *device;
    const hwt_claim *claim;
};

static void print_place(const hwt_device *device, const char *before, const char *between)
{
    const hwt_device_info *info = hwt_device_describe(device);
    const char *separator = before;
    if (info->parent_ports > 1) {
        printf("%sport %u", separator, info->port);
        separator = between;
    }
    const hwt_claim *claim = NULL;
    for (size_t i = 0; (claim = hwt_device_claim(device, i)) != NULL; i++) {
        if (strcmp(claim->space, "line") != 0) {
            printf("%s%s", separator, claim->text);
        } else if (claim->first == claim->last) {
            printf("%saddress %llu", separator, (unsigned long long)claim->first);
        }
        separator = between;
    }
    if (info->vector) {
        printf("%svector %u", separator, info->vector);
    }
}

static void print_branch(const hwt_device *device, const char *indent, bool is_last)
{
    const hwt_device_info *info = hwt_device_describe(device);
    printf("%s%s%s (%s)", indent, is_last ? "`- " : "|- ", info->name, info->driver);
    print_place(device, "  ", ", ");
    putchar('\n');
    char *deeper = format_text("%s%s", indent, is_last ? "   " : "|  ");
    for (size_t i = 0; hwt_device_child(device, i); i++) {
        print_branch(hwt_device_child(device, i), deeper, !hwt_device_child(device, i + 1));
    }
    free(deeper);
}

static int by_address(const void *a, const void *b)
{
    const struct mapped *left = a;
    const struct mapped *right = b;
    const int order = left->device->port != right->device->port ? (left->device->port < right->device->port ? -1 : 1)
                                                                : strcmp(left->claim->space, right->claim->space);
    return order ? order : (left->claim->first > right->claim->first) - (left->claim->first < right->claim->first);
}

static void print_map(const hwt_device *bridge)
{
    struct mapped *entries = NULL;
    size_t count = 0;
    const hwt_device *child = NULL;
    for (size_t i = 0; (child = hwt_device_child(bridge, i)) != NULL; i++) {
        for (size_t c = 0; hwt_device_claim(child, c); c++) {
            entries = must(reallocarray(entries, count + 1, sizeof *entries));
            entries[count++] = (struct mapped){hwt_device_describe(child), hwt_device_claim(child, c)};
        }
    }
    if (entries) {
        qsort(entries, count, sizeof *entries, by_address);
        printf("\nAddress map of %s (%s)\n", hwt_device_describe(bridge)->name, entries->device->bus);
    }
    for (size_t i = 0; i < count; i++) {
        printf("  %-36s %s\n", entries[i].claim->text, entries[i].device->name);
    }
    free(entries);
}

static void print_text(const hwt_tree *tree)
{
    const hwt_device *previous = NULL;
    const hwt_device *device = NULL;
    puts("host");
    for (size_t i = 0; (device = hwt_tree_device(tree, i)) != NULL; i++) {
        if (!hwt_device_describe(device)->parent) {
            if (previous) {
                print_branch(previous, "", false);
            }
            previous = device;
        }
    }
    if (previous) {
        print_branch(previous, "", true);
    }
    for (size_t i = 0; hwt_tree_device(tree, i); i++) {
        print_map(hwt_tree_device(tree, i));
    }
}

static json_t *branch_json(const hwt_device *device)
{
    const hwt_device_info *info = hwt_device_describe(device);
    json_t *claims = must(json_array());
    json_t *children = must(json_array());
    for (size_t i = 0; hwt_device_claim(device, i); i++) {
        json_array_append_new(claims, must(json_string(hwt_device_claim(device, i)->text)));
    }
    for (size_t i = 0; hwt_device_child(device, i); i++) {
        json_array_append_new(children, branch_json(hwt_device_child(device, i)));
    }
    return must(json_pack("{s:s, s:s, s:s, s:s?, s:i, s:o, s:i, s:o}", "name", info->name, "driver", info->driver,
                          "description", info->description, "bus", info->bus, "port", info->port, "claims", claims,
                          "vector", info->vector, "devices", children));
}

static void print_as_json(const hwt_tree *tree)
{
    json_t *devices = must(json_array());
    const hwt_device *device = NULL;
    for (size_t i = 0; (device = hwt_tree_device(tree, i)) != NULL; i++) {
        if (!hwt_device_describe(device)->parent) {
            json_array_append_new(devices, branch_json(device));
        }
    }
    json_t *root = must(json_pack("{s:o}", "devices", devices));
    json_dumpf(root, stdout, JSON_INDENT(2));
    putchar('\n');
    json_decref(root);
}

static void print_dot(const hwt_tree *tree)
{
    const hwt_device *device = NULL;
    puts("digraph hwtree {\n  rankdir = LR;\n  node [shape = box];\n  \"(host)\";");
    for (size_t i = 0; (device = hwt_tree_device(tree, i)) != NULL; i++) {
        const hwt_device_info *info = hwt_device_describe(device);
        printf("  \"%s\" [label = \"%s\\n%s\"];\n", info->name, info->name, info->driver);
        printf("  \"%s\" -> \"%s\" [label = \"", info->parent ? hwt_device_describe(info->parent)->name : "(host)",
               info->name);
        print_place(device, "", "\\n");
        puts("\"];");
    }
    puts("}");
}

static int draw(const struct arguments *arguments)
{
    const char *format = flag_value(arguments, "format");
    void (*print)(const hwt_tree *) = !format || strcmp(format, "text") == 0 ? print_text
                                      : strcmp(format, "json") == 0          ? print_as_json
                                      : strcmp(format, "dot") == 0           ? print_dot
                                                                             : NULL;
    if (!print) {
        return usage_error(arguments->command, "--format is text, json or dot, not '%s'", format);
    }
    hwt_tree *tree = NULL;
    const int status = load_config(arguments, &(hwt_options){.without_adapters = true}, &tree);
    if (status == EXIT_DONE) {
        print(tree);
    }
    hwt_tree_destroy(tree);
    return status;
}

static const struct flag flags[] = {LOAD_FLAGS, {"format", "FORMAT", "text (the default), json or dot"}, {0}};

const struct command tree_command = {"tree", "FILE", 1, 1, "Draw a config's tree and its address map", flags, draw};
