/* The group document of TS 24.481 7.2. */
#ifndef LIB_GROUP_XML_H
#define LIB_GROUP_XML_H

#include <jansson.h>

#include "lib/base/buf.h"
#include "lib/json/list.h"

/*
 * Turns the document into a list of patches (lib/group/patch.h), one for each group in it. An
 * element that is left out has the meaning that the standard gives to that, or with `only_given`
 * changes nothing. `notes` gets a line for what was not used, and for what may surprise.
 */
int group_xml_read(const char *name, const struct buf *bytes, bool only_given, json_t **groupsp,
		   struct text_list *notes, struct buf *error);

#endif
