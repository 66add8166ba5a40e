/* `hwtree drivers`: the plugins' own tables, as reference text. */
#include "command.h"

#include <hwtree/catalog.h>
#include <hwtree/firmware.h>
#include <hwtree/lines.h>
#include <hwtree/timing.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *or_empty(const char *text)
{
    return text ? text : "";
}

static void print_words(const char *before, const char *const *words)
{
    for (const char *const *word = words; word && *word; word++) {
        printf("%s%s", word == words ? before : " | ", *word);
    }
}

static const char *default_of(const hwt_key_def *key, const hwt_table *defaults)
{
    hwt_default row;
    for (size_t i = 0; defaults && hwt_table_row(defaults, i, &row, sizeof row); i++) {
        if (strcmp(row.key, key->name) == 0) {
            return row.value;
        }
    }
    return key->fallback;
}

static void print_keys(const hwt_settings_def *def, const hwt_table *defaults, int indent)
{
    hwt_key_def key;
    for (size_t i = 0; hwt_table_row(&def->keys, i, &key, sizeof key); i++) {
        const char *fallback = default_of(&key, defaults);
        char shown[80];
        printf("%*s%-*s %s", indent, "", 24 - indent, key.name, or_empty(key.help));
        print_words("; ", key.choices);
        if ((key.min != 0 || key.max != 0) && isfinite(key.max)) {
            printf("; %.10g to %.10g", key.min, key.max);
        }
        if (key.required) {
            fputs("; required", stdout);
        } else if (fallback && *fallback) {
            printf("; default %s", hwt_escape(shown, sizeof shown, fallback, strlen(fallback)));
        }
        putchar('\n');
        if (key.items) {
            print_keys(key.items, NULL, indent + 2);
        }
    }
}

static void print_section(const char *title, const char *subject, const hwt_settings_def *def,
                          const hwt_table *defaults)
{
    if (def->keys.count) {
        printf("\n%s%s:\n", title, subject);
        print_keys(def, defaults, 2);
    }
}

static bool is_writable(const hwt_table *rows, const hwt_channel_def *def)
{
    const size_t stem = def->field_of ? strcspn(def->field_of, "0123456789") : 0;
    hwt_channel_def word;
    for (size_t i = 0; stem && hwt_table_row(rows, i, &word, sizeof word); i++) {
        if (word.write && strncmp(word.name, def->field_of, stem) == 0) {
            return true;
        }
    }
    return def->write || def->flags & HWT_SETTABLE;
}

static void print_channels(const char *title, const char *prefix, const hwt_table *rows)
{
    hwt_channel_def def;
    for (size_t i = 0; hwt_table_row(rows, i, &def, sizeof def); i++) {
        const int stem = (int)strcspn(def.name, "#");
        char *name = !def.count ? format_text("%s%s", prefix, def.name)
                     : def.count > 1
                         ? format_text("%s%.*s%u..%u%s", prefix, stem, def.name, def.first, def.first + def.count - 1,
                                       def.name + stem + 1)
                         : format_text("%s%.*s%u%s", prefix, stem, def.name, def.first, def.name + stem + 1);
        printf("%s  %-32s %-6s %-2s %-4s %s", i ? "" : title, name, hwt_type_name(def.type),
               is_writable(rows, &def) ? "rw" : "r", or_empty(def.unit), or_empty(def.description));
        print_words("; ", def.labels);
        if (def.min != 0 || def.max != 0) {
            printf("; %.10g to %.10g", def.min, def.max);
        }
        printf("%s%s\n", def.inferred ? "\n      inferred: " : "", or_empty(def.inferred));
        free(name);
    }
}

static void print_groups_and_messages(const hwt_driver_def *driver)
{
    hwt_group_def group;
    for (size_t i = 0; hwt_table_row(&driver->groups, i, &group, sizeof group); i++) {
        printf("%s  %s%s\n", i ? "" : "\nGroups with a state:\n", group.name, group.enabled ? "; enabled" : "");
    }
    hwt_message_def message;
    for (size_t i = 0; hwt_table_row(&driver->messages, i, &message, sizeof message); i++) {
        char *synopsis = format_text("%s%s%s %s", or_empty(message.group), message.group ? ": " : "", message.name,
                                     or_empty(message.parameters));
        printf("%s  %-22s %s\n", i ? "" : "\nMessages of its own:\n", synopsis, or_empty(message.help));
        free(synopsis);
    }
}

/* What the hardware takes, in words. */
static void print_choices(const hwt_parameter_def *hardware, const hwt_channel_def *channel)
{
    for (size_t i = 0; i < hardware->value_count; i++) {
        const double value = hardware->values[i];
        fputs(i ? " | " : "; ", stdout);
        if (channel->labels) {
            fputs(channel->labels[(size_t)value], stdout);
        } else {
            printf("%.10g", value);
        }
    }
    if (hardware->divides) {
        printf("; %.10g / n, down to %.10g", hardware->max, hardware->min);
    } else if (hardware->min != 0 || hardware->max != 0) {
        printf("; %.10g to %.10g", hardware->min, hardware->max);
    }
    if (hardware->step > 0) {
        printf(" in steps of %.10g", hardware->step);
    }
    printf("%s%s%s", hardware->shared ? "; one for the group" : "", hardware->comment ? "; " : "",
           or_empty(hardware->comment));
}

static void print_lines(const hwt_table *table)
{
    static const char *const kinds[] = {"analog in",   "analog out",     "digital in",
                                        "digital out", "digital in/out", "image"};
    static const char *const levels[] = {"absent", "emulated", "hardware"};
    hwt_lines_def lines;
    for (size_t row = 0; hwt_table_row(table, row, &lines, sizeof lines); row++) {
        hwt_line_function function;
        for (size_t i = 0; lines.count && hwt_lines_function(&lines, i, &function); i++) {
            if (i == 0) {
                printf("\nLines %s.ch0..%u, %s:\n  %-20s %-6s %-9s Comment\n", lines.name, lines.count - 1,
                       kinds[lines.kind - HWT_ANALOG_IN], "Function", "Suffix", "Support");
            }
            printf("  %-20s %-6s %-9s %s", function.channel->name, or_empty(function.channel->suffix),
                   levels[function.support], function.channel->description);
            print_words("; ", function.hardware.value_count ? NULL : function.channel->labels);
            print_choices(&function.hardware, function.channel);
            putchar('\n');
        }
    }
}

static void print_places(hwt_catalog *catalog, const hwt_driver_def *driver)
{
    const hwt_bus_def *seen[32];
    size_t count = 0;
    for (size_t i = 0; hwt_catalog_name(catalog, i) && count < HWT_COUNT(seen); i++) {
        const hwt_plugin_head *head = hwt_catalog_load(catalog, hwt_catalog_name(catalog, i), NULL);
        const hwt_ports *ports = head && head->kind == HWT_KIND_DRIVER ? ((const hwt_driver_def *)head)->ports : NULL;
        bool is_new = ports && ports->bus;
        for (size_t s = 0; is_new && s < count; s++) {
            is_new = seen[s] != ports->bus;
        }
        hwt_offer offer;
        for (size_t o = 0; is_new && hwt_table_row(&ports->bus->offers, o, &offer, sizeof offer); o++) {
            if (strcmp(offer.name, driver->needs->name) == 0) {
                seen[count++] = ports->bus;
                print_section("Its place on a bus of type ", ports->bus->name, &ports->bus->place, &driver->defaults);
                break;
            }
        }
    }
}

static void describe_driver(hwt_catalog *catalog, const hwt_driver_def *driver)
{
    printf("\nSits on: %s%s\n", driver->needs ? "a bus that offers " : "the host",
           driver->needs ? driver->needs->name : "");
    if (driver->ports && driver->ports->bus) {
        printf("Bridge to: %s, %u port%s\n", driver->ports->bus->name, driver->ports->count,
               driver->ports->count > 1 ? "s" : "");
    }
    printf("Checked against: %s\n", driver->evidence ? driver->evidence : "not stated");
    print_channels("\nChannels:\n", "", &driver->channels);
    print_lines(&driver->lines);
    if (driver->timing) {
        print_words("\nTime events on the terminals ", driver->timing->terminals);
        printf("; the hardware holds %u at a time\n", driver->timing->slots);
    }
    if (driver->flash) {
        fputs("\nTakes firmware updates", stdout);
        print_words(" for the modules ", driver->flash->modules);
        putchar('\n');
    }
    print_groups_and_messages(driver);
    if (driver->lines.count) {
        print_section("Settings of its lines", "", hwt_catalog_line_keys(), NULL);
    }
    if (driver->timing) {
        print_section("Settings of its timing", "", hwt_catalog_timing_keys(), NULL);
    }
    print_section("Settings", "", &driver->settings, NULL);
    for (const hwt_interface *interface = driver->needs; interface; interface = interface->includes) {
        print_section("Settings of the interface ", interface->name, &interface->settings, &driver->defaults);
        print_section("An init step on ", interface->name, &interface->init_step, NULL);
    }
    if (driver->needs) {
        print_places(catalog, driver);
    }
    print_section("Settings of every device", "", hwt_catalog_device_keys(), &driver->defaults);
    if (driver->define_channel) {
        print_section("Keys that define a channel", "", hwt_catalog_definition_keys(), NULL);
        print_section("Further keys of a channel", "", &driver->channel_settings, NULL);
        print_section("Keys of every channel", "", hwt_catalog_channel_keys(), NULL);
    }
    char *name = format_text("%s.model", driver->name);
    const hwt_plugin_head *head = hwt_catalog_load(catalog, name, NULL);
    free(name);
    if (head && head->kind == HWT_KIND_MODEL) {
        const hwt_model_def *model = (const hwt_model_def *)head;
        printf("\nModel: %s\n", or_empty(model->summary));
        print_channels("", "sim.", &model->channels);
        print_section("Settings of the model, in the group ", "sim", &model->settings, NULL);
    }
}

static const char *summary_of(const hwt_plugin_head *head, const char **kind)
{
    const hwt_driver_def *driver = (const hwt_driver_def *)head;
    switch (head->kind) {
    case HWT_KIND_DRIVER:
        *kind = driver->ports ? "bridge" : "device";
        return driver->summary;
    case HWT_KIND_ADAPTER:
        *kind = "adapter";
        return ((const hwt_adapter_def *)head)->summary;
    case HWT_KIND_INIT:
        *kind = "init";
        return ((const hwt_init_def *)head)->summary;
    case HWT_KIND_SERVICE:
        *kind = "service";
        return ((const hwt_service_def *)head)->summary;
    default:
        *kind = "model";
        return ((const hwt_model_def *)head)->summary;
    }
}

static bool rests_on_inference(const hwt_plugin_head *head)
{
    hwt_channel_def def = {0};
    for (size_t i = 0; head->kind == HWT_KIND_DRIVER && !def.inferred &&
                       hwt_table_row(&((const hwt_driver_def *)head)->channels, i, &def, sizeof def);) {
        i++;
    }
    return def.inferred != NULL;
}

static int show(hwt_catalog *catalog, const char *name, bool in_full)
{
    hwt_error error;
    const char *kind = "";
    const hwt_plugin_head *head = hwt_catalog_load(catalog, name, &error);
    if (!head) {
        return in_full || error.status != HWT_NOT_FOUND ? fail("%s", error.message) : EXIT_DONE;
    }
    const char *summary = or_empty(summary_of(head, &kind));
    printf("%-14s %-8s %s%s\n", name, kind, summary, rests_on_inference(head) ? " (partly inferred)" : "");
    if (in_full && head->kind == HWT_KIND_DRIVER) {
        describe_driver(catalog, (const hwt_driver_def *)head);
    } else if (in_full && head->kind == HWT_KIND_ADAPTER) {
        print_section("Settings", "", &((const hwt_adapter_def *)head)->settings, NULL);
    }
    return EXIT_DONE;
}

static int drivers(const struct arguments *arguments)
{
    hwt_catalog *catalog = must(hwt_catalog_open());
    int status = arguments->word_count ? show(catalog, arguments->words[0], true) : EXIT_DONE;
    for (size_t i = 0; !arguments->word_count && hwt_catalog_name(catalog, i); i++) {
        status = show(catalog, hwt_catalog_name(catalog, i), false) == EXIT_DONE ? status : EXIT_FAILED;
    }
    hwt_catalog_close(catalog);
    return status;
}

const struct command drivers_command = {
    "drivers", "[NAME]", 0, 1, "List the drivers, or show one's settings and channels", NULL, drivers};
