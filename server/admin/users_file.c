#include "server/admin/users_file.h"

#include <errno.h>
#include <string.h>
#include <strings.h>

#include "db/users_plan/groups.h"
#include "lib/base/log.h"
#include "lib/json/file.h"
#include "server/admin/user_changes.h"

/* `kind` is "user" or "group". */
static void advise_on_sheet(const char *path, const char *kind, struct buf *error)
{
	const char *dot = strrchr(path, '.');

	if (dot && strcasecmp(dot, ".csv") == 0)
		buf_printf(error,
			   "\n%ss_file takes JSON. For CSV, take it out of the "
			   "configuration, and run mcpttctl %s import",
			   kind, kind);
}

enum users_source {
	USERS_FROM_FILE,
	USERS_STORED,
	USERS_STORED_AND_REVIEWED
};

static int plan_files(struct db_users_plan **planp, struct db *db, const struct config *config,
		      enum users_source users, bool dry_run, bool force, struct buf *error)
{
	enum db_users_mode mode = users == USERS_FROM_FILE ? DB_USERS_REPLACE : DB_USERS_MERGE;
	struct db_users_plan *plan = NULL;
	int err = user_changes_plan(&plan, db, config, mode, dry_run, error);

	if (err)
		return err;
	if (users == USERS_FROM_FILE &&
	    (err = db_users_plan_put_file(plan, config->users_file)) == EINVAL)
		advise_on_sheet(config->users_file, "user", error);
	if (config->groups_file &&
	    (err = db_users_plan_put_groups_file(plan, config->groups_file)) == EINVAL)
		advise_on_sheet(config->groups_file, "group", error);
	if (!err)
		err = users == USERS_STORED_AND_REVIEWED ? db_users_plan_review(plan)
							 : db_users_plan_finish(plan);
	if (!err && config->protect_users && !force)
		err = user_changes_protect(plan, config, dry_run, error);
	if (err)
		db_users_plan_free(plan);
	else
		*planp = plan;
	return err;
}

int users_file_plan(struct db_users_plan **planp, struct db *db, const struct config *config,
		    bool dry_run, bool force, struct buf *error)
{
	if (config->users_file || config->groups_file)
		return plan_files(planp, db, config,
				  config->users_file ? USERS_FROM_FILE : USERS_STORED_AND_REVIEWED,
				  dry_run, force, error);
	*planp = user_changes_review(db, config);
	return 0;
}

static void print_warnings(FILE *out, const char *source, const struct db_plan_report *report)
{
	for (size_t i = 0; report && i < json_array_size(report->warnings); i++)
		(void)fprintf(out, "%s: warning: %s\n", source,
			      json_string_value(json_array_get(report->warnings, i)));
}

int users_file_check(const struct config *config, FILE *warnings, struct buf *error)
{
	struct db_users_plan *plan = NULL;
	int err = users_file_plan(&plan, NULL, config, true, false, error);

	if (plan) {
		print_warnings(warnings, config->users_file ? config->users_file : config->database,
			       db_users_plan_report(plan));
		print_warnings(warnings, config->groups_file, db_users_plan_group_report(plan));
	}
	db_users_plan_free(plan);
	return err;
}

/* Radios that have yesterday's profiles are better off than radios that have no server. */
static bool can_do_without_file(struct db *db, const struct config *config, int err)
{
	struct db_stats store;

	db_get_stats(db, &store);
	return config->protect_users && store.users > 0 && err != EBADMSG;
}

int users_file_load(struct db *db, const struct config *config, bool *refused, struct buf *error)
{
	struct db_users_plan *plan = NULL;
	struct buf reason = { 0 };
	bool reads_users = config->users_file && !db_users_come_from(db, config->users_file);
	int err;

	if (!reads_users && (!config->groups_file || db_groups_come_from(db, config->groups_file)))
		return 0;
	err = plan_files(&plan, db, config, reads_users ? USERS_FROM_FILE : USERS_STORED, false,
			 false, &reason);
	if (!err)
		err = db_users_apply_now(db, plan, &reason);
	if (!err) {
		user_changes_log(plan);
	} else if (can_do_without_file(db, config, err)) {
		log_event(LEVEL_ERROR, "users_file_refused", LOG_TEXT("reason", buf_text(&reason)));
		*refused = true;
		err = 0;
	} else {
		buf_add_text(error, buf_text(&reason));
	}
	db_users_plan_free(plan);
	buf_free(&reason);
	return err;
}
