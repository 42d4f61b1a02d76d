/* A list of named texts, packed as name, NUL, value, NUL. Any text but NUL may be a value. */
#ifndef LIB_BASE_PAIRS_H
#define LIB_BASE_PAIRS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/buf.h"

struct pairs {
	const char *data;
	size_t len;
};

/* A NULL value is left out. */
void pairs_add(struct buf *out, const char *name, const char *value);
void pairs_add_int(struct buf *out, const char *name, int64_t value);

/* Takes the first pair off `rest`. False at the end, or where the list is cut short. */
bool pairs_next(struct pairs *rest, const char **name, const char **value);

/* The first value of that name, or NULL. */
const char *pairs_get(struct pairs pairs, const char *name);
/* 0 if absent. */
int64_t pairs_get_int(struct pairs pairs, const char *name);

/* The pairs after the one with this name and value, up to the next with this name. */
struct pairs pairs_section(struct pairs pairs, const char *name, const char *value);

#endif
