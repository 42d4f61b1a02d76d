#include "server/admin/user_changes.h"

#include <errno.h>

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

int user_changes_protect(const struct db_plan_report *report, const char *users_file, bool dry_run,
			 struct buf *error)
{
	const char *command = users_file ? "reload" : "user import";

	if (!report->mass_removal)
		return 0;
	if (dry_run)
		return json_array_insert_new(report->warnings, 1,
					     json_sprintf(HOW_TO_FORCE, command))
			       ? ENOMEM
			       : 0;
	error_start_line(error);
	if (users_file)
		buf_printf(error, "%s: ", users_file);
	buf_printf(error, "%s; " HOW_TO_FORCE, report->mass_removal, command);
	return EPERM;
}

static const char *text_at(const json_t *texts, size_t index)
{
	return json_string_value(json_array_get(texts, index));
}

static void log_changed(const json_t *user)
{
	const json_t *changes = json_object_get(user, "changes");
	struct buf text = { 0 };

	for (size_t i = 0; i < json_array_size(changes); i++) {
		buf_add_text(&text, i > 0 ? "; " : "");
		profile_change_describe(json_array_get(changes, i), &text);
	}
	log_event(LEVEL_NOTICE, "user_changed",
		  LOG_TEXT("user", json_string_value(json_object_get(user, "mcptt_id"))),
		  LOG_TEXT("changes", buf_text(&text)));
	buf_free(&text);
}

void user_changes_log(const struct db_plan_report *report)
{
	size_t added = report->added - json_array_size(report->added_ids);
	size_t changed = report->changed - json_array_size(report->changes);
	size_t deleted = report->deleted - json_array_size(report->deleted_ids);

	for (size_t i = 0; i < json_array_size(report->added_ids); i++)
		log_event(LEVEL_NOTICE, "user_added",
			  LOG_TEXT("user", text_at(report->added_ids, i)));
	for (size_t i = 0; i < json_array_size(report->changes); i++)
		log_changed(json_array_get(report->changes, i));
	for (size_t i = 0; i < json_array_size(report->deleted_ids); i++)
		log_event(LEVEL_NOTICE, "user_deleted",
			  LOG_TEXT("user", text_at(report->deleted_ids, i)));
	if (added || changed || deleted)
		log_event(LEVEL_NOTICE, "users_not_named", LOG_INT("added", added),
			  LOG_INT("changed", changed), LOG_INT("deleted", deleted));
	for (size_t i = 0; i < json_array_size(report->warnings); i++)
		log_event(LEVEL_WARNING, "users_warning",
			  LOG_TEXT("warning", text_at(report->warnings, i)));
}

json_t *user_changes_to_json(const struct db_plan_report *report, bool dry_run, size_t calls_ended)
{
	return json_pack("{s:I, s:I, s:I, s:I, s:b, s:O*, s:O*, s:O*, s:O*, s:O*}", "added",
			 (json_int_t)report->added, "changed", (json_int_t)report->changed,
			 "deleted", (json_int_t)report->deleted, "calls_ended",
			 (json_int_t)calls_ended, "dry_run", dry_run, "added_users",
			 report->added_ids, "changed_users", report->changes, "deleted_users",
			 report->deleted_ids, "changed_keys", report->changed_keys, "warnings",
			 report->warnings);
}
