/* The MCPTT user profile document of TS 24.484 8.3. */
#ifndef LIB_PROFILE_XML_H
#define LIB_PROFILE_XML_H

#include <jansson.h>

#include "lib/base/buf.h"
#include "lib/json/list.h"

/* Whether a file's bytes, in any encoding, start as XML does. */
bool profile_is_xml(const struct buf *bytes);

/*
 * Turns the document into one element of a users file's "users", which profile_from_json accepts.
 * It has every key that the document governs, and no other. The path of each element that was not
 * used is added to `unused`. `name` is for messages.
 */
int profile_xml_read(const char *name, const struct buf *bytes, json_t **userp,
		     struct text_list *unused, struct buf *error);
/* The same, but a right or a list that the document leaves out is left out of the user too. */
int profile_xml_read_given(const char *name, const struct buf *bytes, json_t **userp,
			   struct text_list *unused, struct buf *error);

#endif
