/*
 * Tables that map JSON objects onto structs. A key is declared once, and reading, writing,
 * freeing, the JSON Schemas and the reference in the docs all follow from its row.
 */
#ifndef LIB_JSON_KEYS_H
#define LIB_JSON_KEYS_H

#include <jansson.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/buf.h"
#include "lib/json/reader.h"

enum key_kind {
	KEY_BOOL,          /* bool */
	KEY_BIT,           /* one bit of a uint32_t, written as true or false */
	KEY_UINT,          /* unsigned */
	KEY_MILLISECONDS,  /* int64_t */
	KEY_SECONDS,       /* int64_t in milliseconds; may be written with a fraction */
	KEY_WHOLE_SECONDS, /* the same without a fraction */
	KEY_CHOICE,        /* an enum, indexed into `choices` */
	KEY_TEXT,          /* what `type` makes of a string */
	KEY_OBJECT,        /* a struct that `keys` describes */
	KEY_CALLERS        /* allowed here, but read by the caller and not stored */
};

enum key_flag {
	KEY_REQUIRED = 1 << 0,
	KEY_LIST = 1 << 1,      /* a LIST_OF the kind, which is KEY_TEXT or KEY_OBJECT */
	KEY_OR_ONE = 1 << 2,    /* a single item may stand for a list of one */
	KEY_NOT_EMPTY = 1 << 3, /* of a list */
	KEY_RESTART = 1 << 4,   /* a running program cannot take a new value */
	KEY_SECRET = 1 << 5     /* never quoted in an error, and never written */
};

struct text_type {
	const char *expected; /* completes "expected ..." */
	size_t size;
	/* Fills a zeroed value. Returns 0, ENOMEM, or any other error for a text that is wrong. */
	int (*parse)(const char *text, const char *folder, void *value);
	/* Both are NULL for a value that is a char * from malloc. Adds nothing if it is not set. */
	void (*format)(const void *value, struct buf *text);
	void (*free)(void *value);
};

/* A table ends with a row that has no name. */
struct json_key {
	const char *name;
	size_t offset;
	enum key_kind kind;
	unsigned flags;
	double min, max;            /* of a number, in the unit that the file uses */
	const char *preset;         /* the default, as JSON */
	const char *derived;        /* in words, a default that the table's user works out */
	const char *const *choices; /* ended by NULL; also narrows a KEY_TEXT */
	const struct text_type *type;
	const struct json_key *keys;
	size_t size; /* of a KEY_OBJECT in a list */
	unsigned bit;
	const char *description;
};

/* Sets every key that has a preset, in a zeroed struct. */
void json_keys_preset(struct json_reader *reader, const struct json_key *keys, void *object);
/* Replaces the members that `json` has keys for. Faults are reported to the reader. */
void json_keys_read(struct json_reader *reader, const struct json_key *keys, json_t *json,
		    void *object);
/*
 * Reads back as the same values. Leaves out what is secret or not set, and is JSON null if that
 * includes a required key. NULL: out of memory.
 */
json_t *json_keys_write(const struct json_key *keys, const void *object);
void json_keys_free(const struct json_key *keys, void *object);

/* The same for one key. `object` is the struct that holds the member. */
void json_key_read(struct json_reader *reader, const struct json_key *key, json_t *json,
		   void *object);
json_t *json_key_write(const struct json_key *key, const void *object); /* JSON null: not set */
void json_key_free(const struct json_key *key, void *object);

const struct json_key *json_keys_find(const struct json_key *keys, const char *name);
/* What the key takes, in words that complete "expected ...". */
void json_key_describe(const struct json_key *key, struct buf *text);

#endif
