/*
 * A plan's reports. They count all, but name only the first, so their size is bounded.
 * Private to db/users_plan.
 */
#ifndef DB_USERS_PLAN_REPORT_H
#define DB_USERS_PLAN_REPORT_H

#include "db/users_plan/state.h"

void report_init(struct db_users_plan *plan);
void report_free(struct db_users_plan *plan);

/* `report` is one of the plan's two. */
void report_added(struct db_users_plan *plan, struct db_plan_report *report, const char *id);
void report_changed(struct db_users_plan *plan, struct db_plan_report *report, const char *id,
		    json_t *changes);
void report_deleted(struct db_users_plan *plan, struct db_plan_report *report, const char *id);
/* One more stored user is disabled, or loses a password that is needed. */
void report_locked_out(struct db_users_plan *plan);
void report_tally(struct db_users_plan *plan, enum tally_kind kind, const char *name);
/* Takes the text. */
void report_warning(struct db_users_plan *plan, bool of_groups, struct buf *text);
void report_tallies(struct db_users_plan *plan);

#endif
