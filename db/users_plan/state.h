/* What the steps of a plan read, and its first failure. Private to db/users_plan. */
#ifndef DB_USERS_PLAN_STATE_H
#define DB_USERS_PLAN_STATE_H

#include <locale.h>

#include "db/profiles/user.h"
#include "db/profiles/write.h"
#include "db/users_plan/plan.h"
#include "lib/json/reader.h"

/* The users or groups that one warning is about. */
struct tally {
	size_t count;
	struct buf names; /* the first few */
};

enum tally_kind {
	TALLY_DELETED,
	TALLY_DISABLED,
	TALLY_GROUP_CLOSED,    /* deleted, disabled or emptied */
	TALLY_PASSWORD_ERASED, /* from here on, each has a warning of its own */
	TALLY_ENABLED,
	TALLY_IDENTITY_LOST,
	TALLY_NO_PASSWORD,
	TALLY_NO_RIGHTS,
	TALLY_FOREIGN,
	TALLY_RECIPIENTS_BARRED,
	TALLY_CALLER_BARRED,
	TALLY_CASE_VARIANTS,
	TALLY_GROUP_IS_USER, /* from here on, of groups */
	TALLY_GROUP_CASE_VARIANTS,
	TALLY_GROUP_FOREIGN,
	TALLY_GROUP_TOO_SMALL,
	TALLY_GROUP_CANNOT_START,
	TALLY_GROUP_EMERGENCY_TAKEN,
	TALLY_RIGHT_TAKEN, /* of users again, and one for each further right */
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
	bool concerns_stored_lists;     /* a given user may stand in the way of an emergency call */
	struct json_reader *duplicates; /* while a file is read */

	bool edits_groups;
	bool replaces_groups;
	/* Written by group_checks.c. The two objects are sets. */
	json_t *group_ids;        /* given or deleted */
	json_t *folded_group_ids; /* of those that were checked */
	size_t stored_group_count;
	size_t member_count; /* of all groups, after the change */

	struct users_change change;

	/* Written by report.c. */
	struct db_plan_report report;
	struct db_plan_report group_report;
	size_t locked_out_count; /* stored users who are disabled, or lose a needed password */
	struct tally tallies[TALLY_COUNT];
};

/* False once the plan or one of its databases has failed. */
bool plan_is_ok(const struct db_users_plan *plan);
/* 0, or the first failure. It explains an error of either database, once. */
int plan_status(struct db_users_plan *plan);
void plan_refuse(struct db_users_plan *plan, int err, const char *format, ...) PRINTF_LIKE(3, 4);
void plan_check_memory(struct db_users_plan *plan, bool failed);

#endif
