/* Nothing unknown is passed over: a misspelt <hardware-revision> would otherwise mean "all revisions". */
#include "meta.h"
#include "xml.h"

#include <stdlib.h>

struct choosing {
    struct xml xml;
    const struct firmware_order *order;
    struct choice *choices;
    size_t count;
    /* Why the target that came nearest does not fit. */
    hwt_error misfit;
    int misfit_rank;
};

enum misfit { OTHER_DEVICE = 1, OTHER_MODULE, OTHER_REVISION, OTHER_VERSION };

static size_t count_words(const char *const *words)
{
    size_t count = 0;
    while (words && words[count]) {
        count++;
    }
    return count;
}

/* Gives the driver's own spelling. Another letter case will do where it fits only one. */
static const char *find_word(const char *const *words, const char *word)
{
    const char *loose = NULL;
    size_t loose_count = 0;
    for (; words && *words; words++) {
        if (strcmp(*words, word) == 0) {
            return *words;
        }
        if (xmlStrcasecmp(BAD_CAST * words, BAD_CAST word) == 0) {
            loose = *words;
            loose_count++;
        }
    }
    return loose_count == 1 ? loose : NULL;
}

static void add_word(char list[FIRMWARE_WORD_SIZE], const char *word)
{
    const size_t used = strlen(list);
    snprintf(list + used, FIRMWARE_WORD_SIZE - used, "%s'%.64s'", used ? ", " : "", word);
}

static const char *join_words(char list[FIRMWARE_WORD_SIZE], const char *const *words)
{
    *list = '\0';
    for (; words && *words; words++) {
        add_word(list, *words);
    }
    return list;
}

static void note_misfit(struct choosing *choosing, const xmlNode *target, enum misfit rank, const char *what,
                        const char *wanted, const char *actual)
{
    if ((int)rank > choosing->misfit_rank) {
        choosing->misfit_rank = (int)rank;
        xml_refuse(&(struct xml){choosing->xml.name, &choosing->misfit, NULL}, target,
                   "no target fits the device: the nearest is for %s %.120s, but the device has %.120s", what,
                   *wanted ? wanted : "(none named)", *actual ? actual : "none");
    }
}

/* Leaves `others` empty if the target lists `actual`, or lists nothing, which allows all. */
static hwt_status read_list(const struct xml *xml, xmlNode *target, const char *name, const char *actual,
                            char others[FIRMWARE_WORD_SIZE])
{
    bool is_listed = false;
    *others = '\0';
    for (xmlNode *item = xmlFirstElementChild(target); item; item = xmlNextElementSibling(item)) {
        char text[FIRMWARE_WORD_SIZE];
        if (xml_is(item, name)) {
            HWT_TRY(xml_text(xml, item, text, sizeof text));
            is_listed = is_listed || strcmp(text, actual) == 0;
            add_word(others, text);
        }
    }
    if (is_listed) {
        *others = '\0';
    }
    return HWT_OK;
}

/* Gives the module that the target is for, or NULL if it does not fit. */
static hwt_status fit_target(struct choosing *choosing, xmlNode *target, const char **fitting)
{
    const struct xml *xml = &choosing->xml;
    const struct firmware_identity *is = choosing->order->identity;
    const char *const *modules = choosing->order->flash->modules;
    char device[FIRMWARE_WORD_SIZE];
    char module[FIRMWARE_WORD_SIZE];
    char revisions[FIRMWARE_WORD_SIZE];
    char versions[FIRMWARE_WORD_SIZE];
    char list[FIRMWARE_WORD_SIZE];
    HWT_TRY(xml_expect(xml, target, HWT_WORDS("device", "module", "method"),
                       HWT_WORDS("hardware-revision", "firmware-version")));
    HWT_TRY(xml_attribute(xml, target, "device", true, device, sizeof device));
    HWT_TRY(xml_attribute(xml, target, "module", false, module, sizeof module));
    HWT_TRY(read_list(xml, target, "hardware-revision", is->hardware_revision, revisions));
    HWT_TRY(read_list(xml, target, "firmware-version", is->firmware_version, versions));
    const size_t count = count_words(modules);
    const char *own = *module ? find_word(modules, module) : count == 0 ? "" : count == 1 ? modules[0] : NULL;
    if (strcmp(device, is->model) != 0) {
        note_misfit(choosing, target, OTHER_DEVICE, "the model", device, is->model);
    } else if (!own) {
        note_misfit(choosing, target, OTHER_MODULE, "the module", module, join_words(list, modules));
    } else if (*revisions) {
        note_misfit(choosing, target, OTHER_REVISION, "the hardware revision", revisions, is->hardware_revision);
    } else if (*versions) {
        note_misfit(choosing, target, OTHER_VERSION, "the present firmware version", versions, is->firmware_version);
    } else {
        *fitting = own;
    }
    return HWT_OK;
}

static hwt_status consider_target(struct choosing *choosing, xmlNode *target, struct choice choice)
{
    const struct xml *xml = &choosing->xml;
    const char *const *methods = choosing->order->flash->methods;
    char text[FIRMWARE_WORD_SIZE];
    HWT_TRY(fit_target(choosing, target, &choice.module));
    HWT_TRY(xml_attribute(xml, target, "method", false, text, sizeof text));
    if (!choice.module) {
        return HWT_OK;
    }
    if (*text) {
        memcpy(choice.method, text, sizeof text);
    }
    const char *method = find_word(methods, choice.method);
    if (method) {
        snprintf(choice.method, sizeof choice.method, "%s", method);
    } else if (*choice.method && methods) {
        return xml_refuse(xml, target, "the driver has no method '%.64s', only %s", choice.method,
                          join_words(text, methods));
    }
    for (const struct choice *earlier = choosing->choices; earlier->module; earlier++) {
        if (strcmp(earlier->module, choice.module) == 0) {
            const bool is_same = strcmp(earlier->image, choice.image) == 0 &&
                                 strcmp(earlier->version, choice.version) == 0 &&
                                 strcmp(earlier->method, choice.method) == 0 &&
                                 memcmp(earlier->sums, choice.sums, sizeof choice.sums) == 0;
            return is_same ? HWT_OK
                           : xml_refuse(xml, target, "this target and the one at line %ld both fit the same module",
                                        earlier->line);
        }
    }
    choice.line = xmlGetLineNo(target);
    choosing->choices[choosing->count++] = choice;
    return HWT_OK;
}

static hwt_status read_sums(const struct xml *xml, const xmlNode *section, struct choice *choice)
{
    bool has_any = false;
    for (enum sum_kind kind = 0; kind < SUM_KINDS; kind++) {
        char text[FIRMWARE_WORD_SIZE];
        HWT_TRY(xml_attribute(xml, section, sum_name(kind), false, text, sizeof text));
        const size_t digits = sum_digits(kind);
        if (*text && (strlen(text) != digits || strspn(text, "0123456789abcdefABCDEF") != digits)) {
            return xml_refuse(xml, section, "'%s' must be %zu hexadecimal digits", sum_name(kind), digits);
        }
        memcpy(choice->sums[kind], text, *text ? digits : 0);
        has_any = has_any || *text;
    }
    return has_any ? HWT_OK : xml_refuse(xml, section, "<firmware> lacks a checksum: give it 'sha256' or 'sha1'");
}

static hwt_status read_section(struct choosing *choosing, xmlNode *section)
{
    const struct xml *xml = &choosing->xml;
    struct choice choice = {0};
    HWT_TRY(xml_expect(xml, section, HWT_WORDS("image", "version", "method", "sha1", "sha256"), HWT_WORDS("target")));
    HWT_TRY(xml_attribute(xml, section, "image", true, choice.image, sizeof choice.image));
    HWT_TRY(xml_attribute(xml, section, "version", true, choice.version, sizeof choice.version));
    HWT_TRY(xml_attribute(xml, section, "method", false, choice.method, sizeof choice.method));
    HWT_TRY(read_sums(xml, section, &choice));
    if (!xmlFirstElementChild(section)) {
        return xml_refuse(xml, section, "<firmware> has no <target>");
    }
    for (xmlNode *target = xmlFirstElementChild(section); target; target = xmlNextElementSibling(target)) {
        HWT_TRY(consider_target(choosing, target, choice));
    }
    return HWT_OK;
}

/* The root is one section, or holds several under any name. */
static hwt_status read_root(struct choosing *choosing, xmlNode *root)
{
    xmlNode *first = xmlFirstElementChild(root);
    const bool holds_sections = first && xmlStrcasecmp(first->name, BAD_CAST "firmware") == 0;
    if (!holds_sections) {
        return xmlStrcasecmp(root->name, BAD_CAST "firmware") == 0
                   ? read_section(choosing, root)
                   : xml_refuse(&choosing->xml, root, "<%.64s> is no <firmware>, nor a list of them", root->name);
    }
    HWT_TRY(xml_expect(&choosing->xml, root, HWT_WORDS(NULL), HWT_WORDS("firmware")));
    for (xmlNode *section = first; section; section = xmlNextElementSibling(section)) {
        HWT_TRY(read_section(choosing, section));
    }
    return HWT_OK;
}

hwt_status meta_choose(const struct transfer *file, struct choice **choices, hwt_error *error)
{
    /* Room for a module with no name, and for the end of the list. */
    *choices = calloc(count_words(file->order->flash->modules) + 2, sizeof **choices);
    if (!*choices) {
        return out_of_memory(error);
    }
    struct choosing choosing = {{file->found_at, error, NULL}, file->order, .choices = *choices};
    hwt_status status = xml_parse(&choosing.xml, file->data, file->size);
    status = status == HWT_OK ? read_root(&choosing, xmlDocGetRootElement(choosing.xml.doc)) : status;
    xmlFreeDoc(choosing.xml.doc);
    if (status == HWT_OK && choosing.count == 0) {
        *error = choosing.misfit;
        return HWT_REFUSED;
    }
    return status;
}
