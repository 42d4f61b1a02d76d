#include "server/admin/user_changes.h"

#include <errno.h>
#include <string.h>

#include "lib/base/log.h"
#include "lib/json/file.h"
#include "lib/profile/diff.h"

#define HOW_TO_FORCE "protect_users refuses that. If it is meant, run mcpttctl %s --force"

int user_changes_plan(struct db_users_plan **planp, struct db *db, const struct config *config,
		      enum db_users_mode mode, bool dry_run, struct buf *error)
{
	struct db_users_settings settings = { .mode = mode,
					      .dry_run = dry_run,
					      .domain = config->domain,
					      .needs_passwords = !config_has_core(config) };
	int err = 0;

	for (size_t i = 0; !err && i < config->partners.count; i++)
		err = text_list_add(&settings.partner_domains, config->partners.items[i].domain);
	if (!err)
		err = db ? db_users_plan_new(planp, db, &settings, error)
			 : db_users_plan_for_path(planp, config->database, &settings, error);
	text_list_free(&settings.partner_domains);
	return err;
}

struct db_users_plan *user_changes_review(struct db *db, const struct config *config)
{
	struct db_users_plan *plan = NULL;
	struct buf ignored = { 0 };

	if (user_changes_plan(&plan, db, config, DB_USERS_MERGE, true, &ignored) != 0 ||
	    db_users_plan_review(plan) != 0) {
		db_users_plan_free(plan);
		plan = NULL;
	}
	buf_free(&ignored);
	return plan;
}

static int protect(const struct db_plan_report *report, const char *file, const char *import,
		   bool dry_run, struct buf *error)
{
	const char *command = file ? "reload" : import;

	if (!report || !report->mass_removal)
		return 0;
	if (dry_run)
		return json_array_insert_new(report->warnings, 1,
					     json_sprintf(HOW_TO_FORCE, command))
			       ? ENOMEM
			       : 0;
	error_start_line(error);
	if (file)
		buf_printf(error, "%s: ", file);
	buf_printf(error, "%s; " HOW_TO_FORCE, report->mass_removal, command);
	return EPERM;
}

int user_changes_protect(const struct db_users_plan *plan, const struct config *files, bool dry_run,
			 struct buf *error)
{
	int users = protect(db_users_plan_report(plan), files ? files->users_file : NULL,
			    "user import", dry_run, error);
	int groups = protect(db_users_plan_group_report(plan), files ? files->groups_file : NULL,
			     "group import", dry_run, error);

	return users ? users : groups;
}

static bool is_of_groups(const struct db_plan_report *report)
{
	return report->id_key && strcmp(report->id_key, "group_id") == 0;
}

static const char *text_at(const json_t *texts, size_t index)
{
	return json_string_value(json_array_get(texts, index));
}

static void log_changed(const struct db_plan_report *report, const json_t *entry)
{
	const json_t *changes = json_object_get(entry, "changes");
	bool of_groups = is_of_groups(report);
	struct buf text = { 0 };

	for (size_t i = 0; i < json_array_size(changes); i++) {
		buf_add_text(&text, i > 0 ? "; " : "");
		profile_change_describe(json_array_get(changes, i), &text);
	}
	log_event(LEVEL_NOTICE, of_groups ? "group_changed" : "user_changed",
		  LOG_TEXT(of_groups ? "group" : "user",
			   json_string_value(json_object_get(entry, report->id_key))),
		  LOG_TEXT("changes", buf_text(&text)));
	buf_free(&text);
}

static void log_report(const struct db_plan_report *report)
{
	size_t added = report->added - json_array_size(report->added_ids);
	size_t changed = report->changed - json_array_size(report->changes);
	size_t deleted = report->deleted - json_array_size(report->deleted_ids);
	bool of_groups = is_of_groups(report);
	const char *field = of_groups ? "group" : "user";

	for (size_t i = 0; i < json_array_size(report->added_ids); i++)
		log_event(LEVEL_NOTICE, of_groups ? "group_added" : "user_added",
			  LOG_TEXT(field, text_at(report->added_ids, i)));
	for (size_t i = 0; i < json_array_size(report->changes); i++)
		log_changed(report, json_array_get(report->changes, i));
	for (size_t i = 0; i < json_array_size(report->deleted_ids); i++)
		log_event(LEVEL_NOTICE, of_groups ? "group_deleted" : "user_deleted",
			  LOG_TEXT(field, text_at(report->deleted_ids, i)));
	if (added || changed || deleted)
		log_event(LEVEL_NOTICE, of_groups ? "groups_not_named" : "users_not_named",
			  LOG_INT("added", added), LOG_INT("changed", changed),
			  LOG_INT("deleted", deleted));
	for (size_t i = 0; i < json_array_size(report->warnings); i++)
		log_event(LEVEL_WARNING, of_groups ? "groups_warning" : "users_warning",
			  LOG_TEXT("warning", text_at(report->warnings, i)));
}

void user_changes_log(const struct db_users_plan *plan)
{
	log_report(db_users_plan_report(plan));
	if (db_users_plan_group_report(plan))
		log_report(db_users_plan_group_report(plan));
}

json_t *user_changes_to_json(const struct db_plan_report *report, bool dry_run, size_t calls_ended)
{
	const char *noun = is_of_groups(report) ? "groups" : "users";

	return json_pack("{s:I, s:I, s:I, s:I, s:b, s+:O*, s+:O*, s+:O*, s:O*, s:O*}", "added",
			 (json_int_t)report->added, "changed", (json_int_t)report->changed,
			 "deleted", (json_int_t)report->deleted, "calls_ended",
			 (json_int_t)calls_ended, "dry_run", dry_run, "added_", noun,
			 report->added_ids, "changed_", noun, report->changes, "deleted_", noun,
			 report->deleted_ids, "changed_keys", report->changed_keys, "warnings",
			 report->warnings);
}
