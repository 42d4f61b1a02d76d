/*
 * libxml2, confined for network input: UTF-8 only, no DTD and so no entities, no network, no
 * output. For the parsers of XML bodies, which match elements by local name alone.
 */
#ifndef LIB_WIRE_XML_H
#define LIB_WIRE_XML_H

#include <libxml/tree.h>
#include <stdbool.h>

#include "lib/base/buf.h"
#include "lib/wire/cause.h"
#include "lib/wire/span.h"

#define XML_BODY_MAX_BYTES 65536
#define XML_BODY_MAX_DEPTH 32
#define XML_BODY_MAX_ELEMENTS 1024
/* Counted as '=' before a quote, ahead of parsing: libxml2 takes quadratic time over them. */
#define XML_BODY_MAX_ATTRIBUTES 1024

#define XML_DECLARATION "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n"

const char *xml_parse(xmlNode **rootp, const char *text, size_t len);
void xml_free(xmlNode *root);

bool xml_is(const xmlNode *element, const char *local_name);
/* The first child of that name, or NULL. Takes NULL. */
xmlNode *xml_child(xmlNode *parent, const char *local_name);
/* Both are trimmed, and empty if missing. They take NULL and point into the document. */
struct span xml_text(const xmlNode *element);
struct span xml_attribute(const xmlNode *element, const char *local_name);
/* Whether the element, or one inside it, is encrypted (TS 24.379 6.6). */
bool xml_has_encrypted(xmlNode *element);

/* Escaped for content or an attribute value, on one line. What XML cannot hold becomes U+FFFD. */
void xml_write_text(struct buf *out, struct span text);
/*
 * A parsed element, on one line, for a place whose default namespace is default_namespace. Names
 * with an undeclared prefix are left out. Once out is over XML_BODY_MAX_BYTES, so is the rest.
 */
void xml_write_element(struct buf *out, const xmlNode *element, const char *default_namespace);

#endif
