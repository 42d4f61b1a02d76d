/* Explains what jansson refused, in the words of someone who edits a file. */
#ifndef LIB_JSON_SYNTAX_H
#define LIB_JSON_SYNTAX_H

#include <jansson.h>

#include "lib/base/buf.h"

/* json_loadb that refuses duplicate keys. Returns 0, ENOMEM, or EINVAL with `fault` set. */
int json_syntax_load(const char *text, size_t len, size_t flags, json_t **valuep,
		     json_error_t *fault);

/* Where in the text the fault is best pointed out. */
const char *json_syntax_locate(const char *text, const json_error_t *fault);
/* Adds its cause. That never quotes a value, which could be a password. */
void json_syntax_explain(const char *text, const json_error_t *fault, struct buf *error);

#endif
