#include "xml.h"
#include "text/decode.h"
#include "transfer.h"

#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <stdarg.h>
#include <stdlib.h>

static const char meta_namespace[] = "http://www.cosylab.com/NDS/FirmwareMetaInfo/2012";
static const char blanks[] = " \t\r\n";

struct parsing {
    const struct xml *xml;
    const char *text; /* NULL if libxml2 does the decoding */
    bool has_failed;
};

static void fail_once(struct parsing *parsing, int line, const char *kind, const char *cause)
{
    if (!parsing->has_failed) {
        parsing->has_failed = true;
        hwt_error_set(parsing->xml->error, HWT_REFUSED, "%.250s:%d: %s%.*s", parsing->xml->name, line > 0 ? line : 1,
                      kind, (int)strcspn(cause, "\n"), cause);
    }
}

/* This comes before any declaration is read, so no entity can be defined, expanded or fetched. */
static void on_doctype(void *parser, const xmlChar *name, const xmlChar *public_id, const xmlChar *system_id)
{
    (void)name;
    (void)public_id;
    (void)system_id;
    fail_once(((xmlParserCtxt *)parser)->_private, xmlSAX2GetLineNumber(parser), "", "a DOCTYPE is not allowed");
    xmlStopParser(parser);
}

static bool has_curly_quote(const char *text, int line)
{
    for (; text && line > 1; line--) {
        text = strchr(text, '\n');
        text = text ? text + 1 : NULL;
    }
    return text && line_has_curly_quote(text);
}

/* libxml2 2.12 made the second parameter const. */
static void on_error(void *context, const xmlError *problem)
{
    struct parsing *parsing = context;
    if (problem->level >= XML_ERR_ERROR && !parsing->has_failed) {
        fail_once(parsing, problem->line,
                  has_curly_quote(parsing->text, problem->line) ? "malformed XML, on a line with a curly quote: "
                                                                : "malformed XML: ",
                  problem->message ? problem->message : "");
    }
}

static hwt_status parse(struct xml *xml, const char *bytes, size_t size, bool is_decoded)
{
    struct parsing parsing = {xml, is_decoded ? bytes : NULL, false};
    xmlParserCtxt *parser = xmlNewParserCtxt();
    if (!parser) {
        return out_of_memory(xml->error);
    }
    parser->_private = &parsing;
    parser->sax->internalSubset = on_doctype;
    /* The thread's handler, as errors of encoding bypass the parser's and would go to stderr. */
    const xmlStructuredErrorFunc outer = xmlStructuredError;
    void *outer_context = xmlStructuredErrorContext;
    xmlSetStructuredErrorFunc(&parsing, (xmlStructuredErrorFunc)on_error);
    xml->doc = xmlCtxtReadMemory(parser, bytes, (int)size, NULL, NULL,
                                 XML_PARSE_NONET | XML_PARSE_NOCDATA | XML_PARSE_BIG_LINES |
                                     (is_decoded ? XML_PARSE_IGNORE_ENC : 0));
    xmlSetStructuredErrorFunc(outer_context, outer);
    xmlFreeParserCtxt(parser);
    if (!xml->doc || !xmlDocGetRootElement(xml->doc)) {
        fail_once(&parsing, 1, "", "it holds no XML");
    }
    return parsing.has_failed ? HWT_REFUSED : HWT_OK;
}

static bool is_listed(const xmlChar *name, const char *const *names)
{
    while (*names && xmlStrcasecmp(name, BAD_CAST * names) != 0) {
        names++;
    }
    return *names != NULL;
}

/* Editors save in an encoding of their own and leave the declaration as it was. So it counts only where it names one
 * that the bytes cannot show. */
static bool declares_rare_encoding(const char *bytes, size_t size)
{
    char start[128];
    char name[32];
    snprintf(start, sizeof start, "%.*s", (int)(size < sizeof start ? size : sizeof start - 1), size ? bytes : "");
    start[strcspn(start, ">")] = '\0';
    const char *key = strncmp(start, "<?xml", 5) == 0 ? strstr(start, "encoding") : NULL;
    return key && sscanf(key, "encoding = %*[\"']%31[^\"']", name) == 1 &&
           !is_listed(BAD_CAST name, HWT_WORDS("UTF-8", "UTF-16", "ISO-8859-1", "windows-1252", "US-ASCII"));
}

hwt_status xml_parse(struct xml *xml, const uint8_t *bytes, size_t size)
{
    const char *saved = (const char *)bytes;
    if (declares_rare_encoding(saved, size)) {
        return parse(xml, saved, size, false);
    }
    char *text = malloc(text_decoded_size(saved, size));
    if (!text) {
        return out_of_memory(xml->error);
    }
    const char *problem = text_decode(saved, size, text);
    const hwt_status status = problem
                                  ? hwt_error_set(xml->error, HWT_REFUSED, "cannot read %.250s: %s", xml->name, problem)
                                  : parse(xml, text, strlen(text), true);
    free(text);
    return status;
}

hwt_status xml_refuse(const struct xml *xml, const xmlNode *at, const char *format, ...)
{
    char cause[sizeof xml->error->message];
    va_list args;
    va_start(args, format);
    vsnprintf(cause, sizeof cause, format, args);
    va_end(args);
    hwt_error_set(xml->error, HWT_REFUSED, "%.200s:%ld: %s", xml->name, xmlGetLineNo(at), cause);
    return HWT_REFUSED;
}

static bool is_ours(const xmlNode *element)
{
    return !element->ns || xmlStrEqual(element->ns->href, BAD_CAST meta_namespace);
}

bool xml_is(const xmlNode *element, const char *name)
{
    return is_ours(element) && xmlStrcasecmp(element->name, BAD_CAST name) == 0;
}

static const xmlAttr *find_attribute(const xmlNode *element, const xmlChar *name)
{
    const xmlAttr *each = element->properties;
    while (each && (each->ns || xmlStrcasecmp(each->name, name) != 0)) {
        each = each->next;
    }
    return each;
}

hwt_status xml_expect(const struct xml *xml, xmlNode *element, const char *const *attributes,
                      const char *const *children)
{
    if (!is_ours(element)) {
        return xml_refuse(xml, element, "<%.64s> must be in the namespace %s, or in none", element->name,
                          meta_namespace);
    }
    /* One with a prefix, such as xsi:schemaLocation, is for other readers. */
    for (const xmlAttr *each = element->properties; each; each = each->next) {
        if (each->ns ? xmlStrEqual(each->ns->href, BAD_CAST meta_namespace) : !is_listed(each->name, attributes)) {
            return xml_refuse(xml, element, "<%.64s> has the unknown attribute '%.64s'", element->name, each->name);
        }
        if (!each->ns && find_attribute(element, each->name) != each) {
            return xml_refuse(xml, element, "<%.64s> has the attribute '%.64s' twice", element->name, each->name);
        }
    }
    for (const xmlNode *child = element->children; child; child = child->next) {
        if (child->type == XML_ELEMENT_NODE && !(is_ours(child) && is_listed(child->name, children))) {
            return xml_refuse(xml, child, "<%.64s> does not belong in <%.64s>", child->name, element->name);
        }
        if (child->type == XML_TEXT_NODE && !xmlIsBlankNode(child)) {
            return xml_refuse(xml, child, "<%.64s> has stray text", element->name);
        }
    }
    return HWT_OK;
}

/* Frees `value`. */
static hwt_status take_value(const struct xml *xml, const xmlNode *at, const char *name, xmlChar *value, char *out,
                             size_t out_size)
{
    if (!value) {
        return out_of_memory(xml->error);
    }
    const char *text = (const char *)value + strspn((const char *)value, blanks);
    size_t length = strlen(text);
    while (length && strchr(blanks, text[length - 1])) {
        length--;
    }
    snprintf(out, out_size, "%.*s", (int)length, text);
    xmlFree(value);
    if (length == 0 || length >= out_size || strpbrk(out, "\t\r\n")) {
        return xml_refuse(xml, at, "'%s' must be one line of 1 to %zu bytes", name, out_size - 1);
    }
    return HWT_OK;
}

hwt_status xml_attribute(const struct xml *xml, const xmlNode *element, const char *name, bool required, char *out,
                         size_t out_size)
{
    *out = '\0';
    const xmlAttr *attribute = find_attribute(element, BAD_CAST name);
    if (!attribute) {
        return required ? xml_refuse(xml, element, "<%.64s> lacks the attribute '%s'", element->name, name) : HWT_OK;
    }
    return take_value(xml, element, name, xmlGetNoNsProp(element, attribute->name), out, out_size);
}

hwt_status xml_text(const struct xml *xml, xmlNode *element, char *out, size_t out_size)
{
    if (element->properties || xmlFirstElementChild(element)) {
        return xml_refuse(xml, element, "<%.64s> must hold text alone", element->name);
    }
    return take_value(xml, element, (const char *)element->name, xmlNodeGetContent(element), out, out_size);
}
