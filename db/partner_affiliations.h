/*
 * How far a partner has been told that a user of ours wants one of its groups (TS 24.379
 * 9.2.2.2.6). What is returned is the store's, and is valid until the next change to that record or
 * the return to the event loop.
 */
#ifndef DB_PARTNER_AFFILIATIONS_H
#define DB_PARTNER_AFFILIATIONS_H

#include "db/db.h"
#include "db/user_watcher.h"

/* Times are wall-clock milliseconds. An absent text may be put as NULL, and is read as "". */
struct db_partner_affiliation {
	const char *mcptt_id;
	const char *group_id;
	int64_t clients;     /* a hash of those that list the group; 0 for none */
	const char *p_id;    /* of the last PUBLISH */
	bool is_published;   /* the partner has accepted these clients */
	bool is_confirmed;   /* it has reported the user as affiliated */
	const char *call_id; /* of our subscription */
	int64_t renew_ms;    /* 0 until that has had a NOTIFY */
	int64_t retry_ms;    /* counts instead, unless it is both published and subscribed */

	/* The session identities of the user's last call in the group: ours, and the partner's. */
	const char *session_id;
	const char *partner_session;
};

/* Adds or replaces, copying everything. Returns 0, EINVAL or ENOMEM. */
int db_partner_affiliation_put(struct db *db, const struct db_partner_affiliation *affiliation);
/* Takes one of the store's. */
void db_partner_affiliation_delete(struct db *db, const struct db_partner_affiliation *affiliation);

const struct db_partner_affiliation *
db_partner_affiliation_find(struct db *db, const char *mcptt_id, const char *group_id);
const struct db_partner_affiliation *db_partner_affiliation_of_call_id(struct db *db,
								       const char *call_id);
/* As db_affiliation_of_user. */
const struct db_partner_affiliation *
db_partner_affiliation_of_user(struct db *db, const char *mcptt_id,
			       const struct db_partner_affiliation *after);
/* The one that has been due for longest, or NULL. */
const struct db_partner_affiliation *db_partner_affiliation_due(struct db *db, int64_t now_ms);

/* It hears of each put, as one that is not local. All zero stops it. */
void db_partner_affiliations_watch(struct db *db, struct db_user_watcher watcher);

#endif
