/*
 * A struct's members written as named texts (lib/base/pairs.h), by a table. The names and values
 * are part of the store's format. An absent field reads as zero, and an unknown one is passed over.
 */
#ifndef SERVER_COMMON_STORED_FIELDS_H
#define SERVER_COMMON_STORED_FIELDS_H

#include "lib/base/pairs.h"

enum stored_kind {
	STORED_NUMBER, /* unsigned, of any width, or a bool or an enum */
	STORED_TIME,   /* monotonic milliseconds here, and wall clock in the store; 0 stays 0 */
	STORED_TEXT,
	STORED_ADDRESS,
	STORED_KEY
};

/* A table ends with a row that has no name. */
struct stored_field {
	const char *name;
	size_t offset;
	size_t size;
	enum stored_kind kind;
	uint64_t max; /* of a number; 0 for what its width holds */
};

#define STORED_FIELD(type, name, member, kind, max)                                                \
	{                                                                                          \
		name, offsetof(type, member), sizeof(((type *)NULL)->member), STORED_##kind, max   \
	}

void stored_fields_write(struct buf *out, const struct stored_field *fields, const void *base);
/* False for a value that cannot be, or when out of memory. */
bool stored_fields_read(struct pairs saved, const struct stored_field *fields, void *base);

#endif
