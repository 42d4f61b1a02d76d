/*
 * The live state in memory. A record keeps its stored value, and its typed members point into that,
 * so a local change, a row read at start-up and a change from another node all take one path.
 */
#ifndef DB_LIVE_RECORD_H
#define DB_LIVE_RECORD_H

#include "db/live/fields.h"
#include "db/live/journal.h"

struct db;

/* The first member of each kind's own struct. */
struct record {
	struct table_entry entry;
	struct record_data data;
	uint32_t round; /* of catching up, in which Redis was last seen to have it */
};

struct record_type {
	size_t size; /* of the kind's struct */
	/* Fills in the struct and indexes it. Returns 0, EINVAL or ENOMEM. */
	int (*link)(struct db *db, struct record *record, struct fields *fields);
	/* Undoes that, also after a failure part of the way. May be NULL. */
	void (*unlink)(struct db *db, struct record *record);
};

extern const struct record_type binding_type, emergency_type, pair_type, run_type, parties_type,
	call_type;

struct record *record_find(struct db *db, enum kind kind, const char *key);
/* Pass NULL, then the last result, until NULL. */
struct record *record_next(struct db *db, enum kind kind, const struct record *after);

/* Changes the memory alone. The data may point into the record that it replaces. */
int record_apply(struct db *db, const struct record_data *data);
void record_evict(struct db *db, struct record *record);

/* Decides between this change and one that another node makes to the record at the same time. */
enum cause {
	CAUSE_REQUEST, /* the later wins */
	CAUSE_EXPIRY   /* the other wins: it is a refresh that this node had not heard of */
};

/* These change the memory and the backend. record_put frees the value. */
int record_put(struct db *db, enum kind kind, const char *key, struct buf *value, enum cause cause);
void record_delete(struct db *db, struct record *record, enum cause cause);

#endif
