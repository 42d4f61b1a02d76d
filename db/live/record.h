/*
 * The live state in memory. A record keeps its stored value, and its typed members point into that,
 * so a local change, a row read at start-up and a change from another node all take one path.
 */
#ifndef DB_LIVE_RECORD_H
#define DB_LIVE_RECORD_H

#include "db/live/fields.h"
#include "db/live/journal.h"

/* The first member of each kind's own struct. */
struct record {
	struct table_entry entry;
	struct record_data data;
	uint32_t round; /* of catching up, in which Redis was last seen to have it */
};

struct records;

/* What a kind's module gives. Only `size` and `link` are needed. */
struct record_type {
	size_t size;       /* of the kind's struct */
	size_t state_size; /* of what the module keeps about all its records, such as indexes */
	/* The state is zeroed before this, and must hold no memory once the records are gone. */
	void (*init)(void *state);
	/* Fills in the struct and indexes it. Returns 0, EINVAL or ENOMEM. */
	int (*link)(void *state, struct record *record, struct fields *fields);
	/* Undoes that, also after a failure part of the way. */
	void (*unlink)(void *state, struct record *record);
	/* Wraps record_apply for another node's change, to tell somebody of it. */
	int (*apply_remote)(struct records *records, const struct record_data *data);
	/* Of a kind that is not shared: whether this node serves it. */
	bool (*is_own)(const struct record *record);
};

struct records {
	const struct record_type *const *types;
	void *states[KIND_COUNT];
	struct table tables[KIND_COUNT];
	_Atomic uint64_t counts[KIND_COUNT]; /* for other threads */
	struct record *cursor;

	struct journal *journal;
	bool is_replicated;
	struct change_set tombstones; /* if so; the oldest first */
};

/* `types` has one for each kind. Returns 0 or ENOMEM; records_free is needed either way. */
int records_init(struct records *records, const struct record_type *const *types,
		 struct journal *journal, bool is_replicated);
void records_free(struct records *records);

struct record *record_find(struct records *records, enum kind kind, const char *key);
/* Pass NULL, then the last result, until NULL. */
struct record *record_next(struct records *records, enum kind kind, const struct record *after);
/* One walk of a kind that outlasts changes to it. It starts at `first`; NULL ends it. */
void record_cursor_set(struct records *records, struct record *first);
struct record *record_cursor_next(struct records *records);
bool record_is_own(const struct records *records, const struct record *record);

/* These change the memory alone. The data may point into the record that it replaces. */
int record_apply(struct records *records, const struct record_data *data);
/* The same for another node's change, which may leave the record as it is but for its version. */
int record_apply_remote(struct records *records, const struct record_data *data);
void record_evict(struct records *records, struct record *record);
void record_mark_seen(struct record *record, uint32_t round);

/* Decides between this change and one that another node makes to the record at the same time. */
enum cause {
	CAUSE_REQUEST, /* the later wins */
	CAUSE_EXPIRY   /* the other wins: it is a refresh that this node had not heard of */
};

/* These change the memory and the backend. record_put frees the value. */
int record_put(struct records *records, enum kind kind, const char *key, struct buf *value,
	       enum cause cause);
void record_delete(struct records *records, struct record *record, enum cause cause);

#endif
