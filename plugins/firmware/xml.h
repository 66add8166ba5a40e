/* Parsing XML that nobody vouches for, and strict ways to read it. Errors give the file and the line. */
#ifndef FIRMWARE_XML_H
#define FIRMWARE_XML_H

#include <hwtree/plugin.h>
#include <libxml/tree.h>

struct xml {
    const char *name; /* of the file */
    hwt_error *error;
    xmlDoc *doc; /* for the caller to free */
};

hwt_status xml_parse(struct xml *xml, const uint8_t *bytes, size_t size);
/* Always HWT_REFUSED. */
hwt_status xml_refuse(const struct xml *xml, const xmlNode *at, const char *format, ...) HWT_PRINTF(3, 4);

/* In the namespace of the meta-information, or in none. */
bool xml_is(const xmlNode *element, const char *name);
/* Refuses any other attribute or child, and text. Each list ends with a NULL. */
hwt_status xml_expect(const struct xml *xml, xmlNode *element, const char *const *attributes,
                      const char *const *children);

/* These two give the text with no blanks around it. An attribute that is absent is "", unless it is required. */
hwt_status xml_attribute(const struct xml *xml, const xmlNode *element, const char *name, bool required, char *out,
                         size_t out_size);
hwt_status xml_text(const struct xml *xml, xmlNode *element, char *out, size_t out_size);

#endif
