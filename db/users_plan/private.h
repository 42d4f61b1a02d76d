/* What the parts of a plan share. */
#ifndef DB_USERS_PLAN_PRIVATE_H
#define DB_USERS_PLAN_PRIVATE_H

#include <locale.h>

#include "db/profiles/write.h"
#include "db/users_plan.h"
#include "lib/json/reader.h"

/* Changing the case of a letter may lengthen it by a half. */
#define FOLDED_SIZE (2 * URI_SIZE)

/* The users whom one warning is about. */
struct tally {
	size_t count;
	struct buf names; /* the first few */
};

enum tally_kind {
	TALLY_DELETED,
	TALLY_DISABLED,
	TALLY_PASSWORD_ERASED, /* from here on, each has a warning of its own */
	TALLY_ENABLED,
	TALLY_IDENTITY_LOST,
	TALLY_NO_PASSWORD,
	TALLY_NO_RIGHTS,
	TALLY_FOREIGN,
	TALLY_RECIPIENTS_BARRED,
	TALLY_CALLER_BARRED,
	TALLY_CASE_VARIANTS,
	TALLY_RIGHT_TAKEN, /* and one for each further right */
	TALLY_COUNT = TALLY_RIGHT_TAKEN + RIGHT_COUNT
};

struct db_users_plan {
	struct db_users_settings settings;
	struct buf *error;
	int err;

	struct file *file; /* NULL without a daemon */
	const char *path;  /* of the database, without a daemon */
	struct sql *store;
	struct sql *scratch;
	locale_t locale; /* for letters beyond ASCII; it may be missing */

	size_t stored_count;
	size_t given_count;
	size_t given_and_stored_count;
	size_t locked_out_count; /* of those, who are disabled or lose a password that they need */
	bool concerns_stored_lists;     /* a given user may stand in the way of an emergency call */
	struct json_reader *duplicates; /* while a file is read */

	struct users_change change;
	struct db_users_report report;
	struct tally tallies[TALLY_COUNT];
};

/* plan.c */
bool plan_is_ok(const struct db_users_plan *plan);
void plan_refuse(struct db_users_plan *plan, int err, const char *format, ...) PRINTF_LIKE(3, 4);
void plan_check_memory(struct db_users_plan *plan, bool failed);

/* compare.c: what becomes of one stored user. */
void compare_given(struct db_users_plan *plan, const struct profile *profile);
void compare_deleted(struct db_users_plan *plan, const char *mcptt_id);

/* identities.c: who the users are once the plan is applied. */
void identities_add(struct db_users_plan *plan, const struct profile *profile);
void identities_tally_warnings(struct db_users_plan *plan, const struct profile *profile,
			       bool has_password);
void identities_review_stored(struct db_users_plan *plan);
void identities_check_against_store(struct db_users_plan *plan);
bool identities_is_reachable(const struct profile *profile);
bool identities_is_given(struct db_users_plan *plan, const char *mcptt_id);
enum user_status {
	USER_UNKNOWN,
	USER_UNREACHABLE, /* not enabled, or without the right to be called */
	USER_REACHABLE
};
enum user_status identities_status(struct db_users_plan *plan, const char *mcptt_id);
/* The user who has this public identity. */
bool identities_find_owner(struct db_users_plan *plan, const char *public_id, char owner[URI_SIZE]);

/* spelling.c: IDs that differ by little. */
void spelling_fold(const struct db_users_plan *plan, const char *id, char folded[FOLDED_SIZE]);
/* A stored user whose ID differs from this one in case alone. */
bool spelling_find_stored_variant(struct db_users_plan *plan, const char *id,
				  char variant[FOLDED_SIZE]);
struct misspelling {
	char typed[URI_SIZE];
	char meant[URI_SIZE]; /* "" if no user comes close */
	char folded[FOLDED_SIZE];
	size_t distance;
};
/* Takes `typed`, and reads all users once. */
void spelling_suggest(struct db_users_plan *plan, struct misspelling *const *each, size_t count);

/* lists.c: entries of may_call and the other lists that cannot work. */
void lists_add(struct db_users_plan *plan, const struct profile *profile);
/* Of users who are not given: all entries, or those that concern a given user's emergency calls. */
void lists_add_stored(struct db_users_plan *plan, bool all);
void lists_tally_barred_callers(struct db_users_plan *plan);
void lists_warn(struct db_users_plan *plan);
void lists_warn_of_deleted(struct db_users_plan *plan, const char *mcptt_id);

/* report.c */
void report_added(struct db_users_plan *plan, const char *mcptt_id);
void report_changed(struct db_users_plan *plan, const char *mcptt_id, json_t *changes);
void report_deleted(struct db_users_plan *plan, const char *mcptt_id);
void report_tally(struct db_users_plan *plan, enum tally_kind kind, const char *name);
/* Takes the text. */
void report_warning(struct db_users_plan *plan, struct buf *text);
void report_tallies(struct db_users_plan *plan);

#endif
