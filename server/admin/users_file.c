#include "server/admin/users_file.h"

#include <errno.h>
#include <string.h>
#include <strings.h>

#include "db/users_plan/groups.h"
#include "lib/base/log.h"
#include "lib/group/groups_file.h"
#include "lib/json/file.h"
#include "server/admin/user_changes.h"

static void advise_on_sheet(const char *path, struct buf *error)
{
	const char *dot = strrchr(path, '.');

	if (dot && strcasecmp(dot, ".csv") == 0)
		buf_add_text(error, "\nusers_file takes JSON. For CSV, take it out of the "
				    "configuration, and run mcpttctl user import");
}

static int put_groups_file(struct db_users_plan *plan, const char *path, struct buf *error)
{
	struct group_list groups = { 0 };
	int err = group_list_load(path, &groups, error);

	if (!err)
		err = db_users_plan_put_groups(plan, &groups);
	group_list_free(&groups);
	return err;
}

/* Without `users_file`, the stored users stay. */
static int plan_files(struct db_users_plan **planp, struct db *db, const struct config *config,
		      const char *users_file, bool dry_run, bool force, struct buf *error)
{
	struct db_users_plan *plan = NULL;
	int err = user_changes_plan(&plan, db, config,
				    users_file ? DB_USERS_REPLACE : DB_USERS_MERGE, dry_run, error);

	if (!err && users_file && (err = db_users_plan_put_file(plan, users_file)) == EINVAL)
		advise_on_sheet(users_file, error);
	if (!err && config->groups_file)
		err = put_groups_file(plan, config->groups_file, error);
	if (!err)
		err = db_users_plan_finish(plan);
	if (!err && config->protect_users && !force)
		err = user_changes_protect(db_users_plan_report(plan), config->users_file, dry_run,
					   error);
	if (err)
		db_users_plan_free(plan);
	else
		*planp = plan;
	return err;
}

int users_file_plan(struct db_users_plan **planp, struct db *db, const struct config *config,
		    bool dry_run, bool force, struct buf *error)
{
	return plan_files(planp, db, config, config->users_file, dry_run, force, error);
}

int users_file_check(const struct config *config, FILE *warnings, struct buf *error)
{
	const char *source = config->users_file ? config->users_file : config->database;
	struct db_users_plan *plan = config->users_file ? NULL : user_changes_review(NULL, config);
	int err = config->users_file ? users_file_plan(&plan, NULL, config, true, false, error) : 0;
	const json_t *texts = plan ? db_users_plan_report(plan)->warnings : NULL;

	for (size_t i = 0; i < json_array_size(texts); i++)
		(void)fprintf(warnings, "%s: warning: %s\n", source,
			      json_string_value(json_array_get(texts, i)));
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
	const char *users_file = config->users_file;
	int err;

	if (users_file && db_users_come_from(db, users_file))
		users_file = NULL;
	if (!users_file && !config->groups_file)
		return 0;
	err = plan_files(&plan, db, config, users_file, false, false, &reason);
	if (!err)
		err = db_users_apply_now(db, plan, &reason);
	if (!err) {
		user_changes_log(db_users_plan_report(plan));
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
