/* Prints an operator screen for Phoebus's Display Builder: one device, or a tab for each with an overview. */
#include "records/generate.h"
#include "records/mapping.h"

#include <string.h>

enum { MARGIN = 10, ROW = 26, WIDGET_HEIGHT = 22, PLOT_ROWS = 8, INDENT = 16, TAB_HEIGHT = 30, TABS_WIDTH = 200 };
enum { NAME_X = MARGIN, VALUE_X = 250, CONTROL_X = 480, NOTE_X = 670, PAGE_WIDTH = 1010 };
enum { FORMAT_STRING = 6, DIRECTION_VERTICAL = 1 };

/* With no `out` it only counts rows, as a container's size stands before its contents. */
struct screen {
    const struct generation *generation;
    FILE *out;
    unsigned row;
};

static void print_text(const struct screen *screen, const char *tag, const char *text, const char *more)
{
    fprintf(screen->out, "    <%s>", tag);
    for (; *text; text++) {
        const char *entity = *text == '<' ? "&lt;" : *text == '>' ? "&gt;" : *text == '&' ? "&amp;" : NULL;
        if (entity) {
            fputs(entity, screen->out);
        } else {
            fputc((unsigned char)*text < ' ' ? ' ' : *text, screen->out);
        }
    }
    fprintf(screen->out, "%s</%s>\n", more, tag);
}

static void open_widget(const struct screen *screen, const char *type, const char *name, unsigned left, unsigned right,
                        unsigned rows)
{
    const bool is_third = strcmp(type, "textentry") == 0 || strcmp(type, "xyplot") == 0;
    fprintf(screen->out, "  <widget type=\"%s\" version=\"%d.0.0\">\n", type, is_third ? 3 : 2);
    print_text(screen, "name", name, "");
    fprintf(screen->out, "    <x>%u</x><y>%u</y><width>%u</width><height>%u</height>\n", left,
            MARGIN + screen->row * ROW, right - left - MARGIN, WIDGET_HEIGHT + (rows - 1) * ROW);
}

static void close_widget(const struct screen *screen)
{
    fputs("  </widget>\n", screen->out);
}

static void print_label(const struct screen *screen, const char *text, unsigned left, unsigned right)
{
    if (screen->out && *text) {
        open_widget(screen, "label", "label", left, right, 1);
        print_text(screen, "text", text, "");
        close_widget(screen);
    }
}

static void print_pv(const struct screen *screen, const char *tag, const hwt_channel *channel, const char *name,
                     bool is_output)
{
    char more[16];
    const bool is_long = family_for(hwt_channel_describe(channel)) == LONG_STRING;
    snprintf(more, sizeof more, "%s%s", is_output ? "" : input_suffix(channel), is_long ? ".VAL$" : "");
    print_text(screen, tag, name, more);
}

static void print_value(const struct screen *screen, const hwt_channel *channel, bool is_output, unsigned left,
                        unsigned right)
{
    struct record_names names;
    if (!screen->out || !channel || !names_for(&screen->generation->naming, channel, &names)) {
        return;
    }
    const hwt_channel_info *info = hwt_channel_describe(channel);
    const enum family family = family_for(info);
    const bool is_choice = is_output && (family == BINARY || family == MULTI_BIT);
    const char *type = is_choice ? "combo" : is_output ? "textentry" : "textupdate";
    open_widget(screen, type, hwt_channel_name(channel), left, right, 1);
    print_pv(screen, "pv_name", channel, names.items[0], is_output);
    if (is_choice) {
        /* One stray click would switch a relay. */
        fputs("    <show_confirm_dialog>true</show_confirm_dialog>\n", screen->out);
        print_text(screen, "confirm_message", hwt_channel_name(channel), ": change it?");
    } else if (family == LONG_STRING || info->type == HWT_STRING) {
        fprintf(screen->out, "    <format>%d</format>\n", FORMAT_STRING);
    }
    close_widget(screen);
}

static void print_plot(const struct screen *screen, const hwt_channel *channel, const char *name)
{
    if (screen->out) {
        open_widget(screen, "xyplot", hwt_channel_name(channel), VALUE_X, PAGE_WIDTH, PLOT_ROWS);
        fputs("    <show_legend>false</show_legend>\n    <x_axis><title></title><autoscale>true</autoscale></x_axis>\n"
              "    <y_axes><y_axis><autoscale>true</autoscale>\n",
              screen->out);
        print_text(screen, "title", hwt_channel_describe(channel)->unit, "");
        fputs("    </y_axis></y_axes>\n    <traces><trace>\n", screen->out);
        print_pv(screen, "y_pv", channel, name, false);
        fputs("    </trace></traces>\n", screen->out);
        close_widget(screen);
    }
}

static void print_channel(struct screen *screen, const hwt_channel *channel)
{
    const hwt_channel_info *info = hwt_channel_describe(channel);
    struct record_names names;
    if (!names_for(&screen->generation->naming, channel, &names)) {
        return;
    }
    const char *alias = hwt_channel_alias(channel);
    const bool is_wide = info->role == HWT_ROLE_SYSTEM && !info->writable;
    print_label(screen, alias ? alias : strchr(hwt_channel_name(channel), '.') + 1, NAME_X, VALUE_X);
    print_value(screen, channel, false, VALUE_X, is_wide ? PAGE_WIDTH : CONTROL_X);
    if (info->writable) {
        print_value(screen, channel, true, CONTROL_X, NOTE_X);
    }
    print_label(screen, is_wide ? "" : info->description, NOTE_X, PAGE_WIDTH);
    screen->row++;
    if (info->type == HWT_ARRAY) {
        print_plot(screen, channel, names.items[0]);
        screen->row += PLOT_ROWS;
    }
}

static void print_device(struct screen *screen, const hwt_device *device)
{
    static const char *const first[] = {"state", "sys.reason", "sys.message", "sys.reply"};
    const hwt_device_info *info = hwt_device_describe(device);
    print_label(screen, info->name, NAME_X, VALUE_X);
    print_label(screen, info->description ? info->description : info->driver, VALUE_X, PAGE_WIDTH);
    screen->row++;
    for (size_t i = 0; i < HWT_COUNT(first); i++) {
        print_channel(screen, device_channel(screen->generation->tree, device, first[i]));
    }
    screen->row++;
    const hwt_channel *state = device_channel(screen->generation->tree, device, "state");
    const hwt_channel *channel = NULL;
    for (size_t i = 0; (channel = hwt_device_channel(device, i)) != NULL; i++) {
        if (hwt_channel_describe(channel)->role != HWT_ROLE_SYSTEM && channel != state) {
            print_channel(screen, channel);
        }
    }
}

static const hwt_device *next_device(const struct screen *screen, size_t *index)
{
    const hwt_device *device = NULL;
    while ((device = hwt_tree_device(screen->generation->tree, (*index)++)) != NULL &&
           !device_is_within(device, screen->generation->top)) {
    }
    return device;
}

static void print_overview(struct screen *screen)
{
    const hwt_device *device = NULL;
    for (size_t i = 0; (device = next_device(screen, &i)) != NULL; screen->row++) {
        unsigned left = NAME_X;
        for (const hwt_device *above = hwt_device_describe(device)->parent; above && left < VALUE_X / 2;) {
            left += INDENT;
            above = hwt_device_describe(above)->parent;
        }
        print_label(screen, hwt_device_describe(device)->name, left, VALUE_X);
        print_value(screen, device_channel(screen->generation->tree, device, "state"), false, VALUE_X, CONTROL_X);
        print_value(screen, device_channel(screen->generation->tree, device, "sys.reason"), false, CONTROL_X,
                    PAGE_WIDTH);
    }
}

/* A NULL device stands for the overview. Gives the page's height. */
static unsigned print_page(const struct generation *generation, const hwt_device *device, FILE *out)
{
    struct screen screen = {generation, out, 0};
    if (device) {
        print_device(&screen, device);
    } else {
        print_overview(&screen);
    }
    return 2 * MARGIN + screen.row * ROW;
}

static void print_tab(const struct generation *generation, const hwt_device *device, FILE *out)
{
    fprintf(out, "  <tab><name>%s</name><children>\n", device ? hwt_device_describe(device)->name : "Overview");
    print_page(generation, device, out);
    fputs("  </children></tab>\n", out);
}

void screen_print(const struct generation *generation, FILE *out)
{
    const struct screen screen = {generation, out, 0};
    const hwt_device *top = generation->top;
    const bool has_tabs = !top || hwt_device_child(top, 0);
    const hwt_device *device = NULL;
    unsigned height = 0;
    unsigned tabs_height = TAB_HEIGHT + 2 * MARGIN;
    for (size_t i = 0; (device = next_device(&screen, &i)) != NULL; tabs_height += TAB_HEIGHT + MARGIN) {
        const unsigned own = print_page(generation, device, NULL);
        height = own > height ? own : height;
    }
    height = tabs_height > height ? tabs_height : height;
    const unsigned width = PAGE_WIDTH + (has_tabs ? TABS_WIDTH : 0);
    fprintf(out,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<display version=\"2.0.0\">\n"
            "  <name>%s</name>\n  <width>%u</width>\n  <height>%u</height>\n",
            top ? hwt_device_describe(top)->name : "Devices", width, height);
    if (has_tabs) {
        fprintf(out,
                "  <widget type=\"tabs\" version=\"2.0.0\">\n    <name>devices</name>\n"
                "    <width>%u</width><height>%u</height><direction>%d</direction>\n  <tabs>\n",
                width, height, DIRECTION_VERTICAL);
        print_tab(generation, NULL, out);
        for (size_t i = 0; (device = next_device(&screen, &i)) != NULL;) {
            print_tab(generation, device, out);
        }
        fputs("  </tabs>\n  </widget>\n", out);
    } else {
        print_page(generation, top, out);
    }
    fputs("</display>\n", out);
}
