/*
 * The groups that clients have asked to be affiliated to (TS 24.379 9). What is returned is the
 * store's, and is valid until the next change to that record or the return to the event loop.
 * A put adds or replaces, copies everything, and returns 0, EINVAL or ENOMEM.
 */
#ifndef DB_AFFILIATIONS_H
#define DB_AFFILIATIONS_H

#include "db/db.h"
#include "db/user_watcher.h"

#define DB_MAX_AFFILIATIONS 1000  /* of one user, and so the highest N2 */
#define DB_MAX_PARTNER_CLIENTS 64 /* of one user of a partner */

/* One client's list. An absent text may be put as NULL, and is read as "". */
struct db_affiliation {
	const char *mcptt_id;
	const char *public_id; /* with `device`, the key of its binding; absent for a partner's */
	const char *device;    /* for a partner's user, the client ID */
	const char *tuple_id;  /* under which it has published */
	const char *etag;
	/* Of the last PUBLISH that set the list. The time is the wall clock's. */
	const char *entity;
	const char *p_id;
	int64_t published_ms;
	bool is_published; /* the list is whole, so a group's implicit_affiliation adds nothing */
	struct text_list groups;
};

int db_affiliation_put(struct db *db, const struct db_affiliation *affiliation);
/* In a cluster it loses to a change that this node had not heard of. Takes one of the store's. */
void db_affiliation_delete(struct db *db, const struct db_affiliation *affiliation);
const struct db_affiliation *db_affiliation_find(struct db *db, const char *mcptt_id,
						 const char *public_id, const char *device);
/*
 * Pass NULL, then the last result, until NULL. Take the next before changing the current one, which
 * the walk of a user's lists then does not meet again.
 */
const struct db_affiliation *db_affiliation_of_user(struct db *db, const char *mcptt_id,
						    const struct db_affiliation *after);
const struct db_affiliation *db_affiliation_next(struct db *db, const struct db_affiliation *after);

/* All zero stops it. */
void db_affiliations_watch(struct db *db, struct db_user_watcher watcher);

#endif
