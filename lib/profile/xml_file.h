/* An XML document that an operator imports. Faults name the file, the line and the element. */
#ifndef LIB_PROFILE_XML_FILE_H
#define LIB_PROFILE_XML_FILE_H

#include <libxml/tree.h>

#include "lib/json/keys.h"
#include "lib/json/list.h"

#define XML_VALUE_SIZE 1024

/* NOLINTBEGIN(bugprone-macro-parentheses): it declares `node`. The parent may be NULL. */
#define XML_EACH_CHILD(node, parent)                                                               \
	for (xmlNode *node = xmlFirstElementChild(parent); node; node = xmlNextElementSibling(node))
/* NOLINTEND(bugprone-macro-parentheses) */

struct xml_file {
	const char *name;
	struct text_list *notes;
	struct buf *error;
	int err; /* 0, EINVAL or ENOMEM */
};

/* In any encoding, and without a DOCTYPE. Look at file->err, and free the result either way. */
xmlDoc *xml_file_parse(struct xml_file *file, const struct buf *bytes);

void xml_file_fail(struct xml_file *file, const xmlNode *node, const char *format, ...)
	PRINTF_LIKE(3, 4);
void xml_file_check_memory(struct xml_file *file, int failed);
/* Adds a line to the notes, unless they have it. */
void xml_file_note(struct xml_file *file, const char *format, ...) PRINTF_LIKE(2, 3);

bool xml_file_is(const xmlNode *node, const char *local_name);
/* Both make each run of white space one space, as XML Schema does, and return `out`. */
const char *xml_file_attribute(const xmlNode *node, const char *name, char out[XML_VALUE_SIZE]);
const char *xml_file_content(const xmlNode *node, char out[XML_VALUE_SIZE]);
bool xml_file_boolean(struct xml_file *file, const xmlNode *node);
/* For a type that is stored as a char *. NULL after a fault. */
json_t *xml_file_parse_text(struct xml_file *file, const xmlNode *node,
			    const struct text_type *type, const char *text);

#endif
