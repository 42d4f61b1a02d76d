/* What every change of users or groups shares: its plan's settings, and how its report is told. */
#ifndef SERVER_ADMIN_USER_CHANGES_H
#define SERVER_ADMIN_USER_CHANGES_H

#include "db/users_plan.h"
#include "server/config/config.h"

/* With no `db`, it is a dry run against the configuration's database. `config` must outlast it. */
int user_changes_plan(struct db_users_plan **planp, struct db *db, const struct config *config,
		      enum db_users_mode mode, bool dry_run, struct buf *error);

/*
 * For a configuration with no users file: a plan that changes nothing, and warns of what is wrong
 * with the stored users under it. NULL if they cannot be read, which is no fault of the files.
 */
struct db_users_plan *user_changes_review(struct db *db, const struct config *config);

/*
 * For protect_users: mass removal is EPERM, or in a dry run a warning. `files` is the configuration
 * that names them, or NULL for an import.
 */
int user_changes_protect(const struct db_users_plan *plan, const struct config *files, bool dry_run,
			 struct buf *error);

void user_changes_log(const struct db_users_plan *plan);
/* Either report of a plan, for mcpttctl. NULL when out of memory. */
json_t *user_changes_to_json(const struct db_plan_report *report, bool dry_run, size_t calls_ended);

#endif
