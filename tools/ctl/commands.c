#include "tools/ctl/commands.h"

#include <stdint.h>
#include <string.h>

#include "lib/base/log.h"
#include "lib/group/csv.h"
#include "lib/profile/csv.h"
#include "tools/ctl/backup.h"
#include "tools/ctl/changes.h"
#include "tools/ctl/kms.h"
#include "tools/ctl/print.h"
#include "tools/ctl/values.h"
#include "tools/ctl/group.h"
#include "tools/ctl/import.h"

#define COLUMNS(...) ((const char *const[]){ __VA_ARGS__, NULL })
#define ANY SIZE_MAX

static const char *text_of(json_t *result, const char *key)
{
	const char *text = json_string_value(json_object_get(result, key));

	return text ? text : "";
}

static long long number_of(json_t *result, const char *key)
{
	return json_integer_value(json_object_get(result, key));
}

static int prepare_log_level(struct ctl *ctl, json_t *request UNUSED)
{
	for (size_t i = 0; log_level_names[i]; i++) {
		if (ctl->argument_count == 0 || strcmp(ctl->arguments[0], log_level_names[i]) == 0)
			return EXIT_SUCCESS;
	}
	return ctl_fail(ctl, EXIT_USAGE, "%s: expected debug, info, notice, warning or error",
			ctl->arguments[0]);
}

static int prepare_trace(struct ctl *ctl, json_t *request)
{
	const char *state = ctl->argument_count > 1 ? ctl->arguments[1] : "on";

	if (strcmp(state, "on") != 0 && strcmp(state, "off") != 0)
		return ctl_fail(ctl, EXIT_USAGE, "%s: expected on or off", state);
	if (ctl->argument_count > 0)
		json_object_set_new(request, "on", json_boolean(strcmp(state, "on") == 0));
	return EXIT_SUCCESS;
}

/* The short names are mcptt-ue's, and the long ones the log's. */
static const char *mode_named(const char *word)
{
	static const char *const names[][2] = { { "auto", "automatic" },
						{ "manual", "manual" },
						{ "force", "forced" } };

	for (size_t i = 0; i < ARRAY_LEN(names); i++) {
		if (strcmp(word, names[i][0]) == 0 || strcmp(word, names[i][1]) == 0)
			return names[i][1];
	}
	return NULL;
}

static int prepare_can_call(struct ctl *ctl, json_t *request)
{
	for (size_t i = 2; i < ctl->argument_count; i++) {
		const char *word = ctl->arguments[i];

		if (strcmp(word, "emergency") == 0)
			json_object_set_new(request, "emergency", json_true());
		else if (mode_named(word) && !json_object_get(request, "mode"))
			json_object_set_new(request, "mode", json_string(mode_named(word)));
		else
			return ctl_fail(ctl, EXIT_USAGE,
					"%s: expected one of auto, manual and force, or emergency",
					word);
	}
	return EXIT_SUCCESS;
}

/* Scripts read the columns, so the two for groups come last, and only with a group call. */
static void print_calls(json_t *calls)
{
	bool has_group = false;

	for (size_t i = 0; i < json_array_size(calls); i++) {
		json_t *call = json_array_get(calls, i);
		size_t count = json_array_size(json_object_get(call, "participants"));

		has_group |= json_is_string(json_object_get(call, "group"));
		json_object_set_new(call, "participants", json_integer((json_int_t)count));
	}
	print_table(calls,
		    COLUMNS("call", "caller", "callee", "state", "mode", "floor_holder",
			    "emergency", "age_s", has_group ? "group" : NULL, "participants"));
}

static void print_affiliations(json_t *affiliations)
{
	print_table(affiliations, COLUMNS("user", "group", "client_id", "status", "source"));
}

static void print_registrations(json_t *devices)
{
	print_table(devices, COLUMNS("user", "public_id", "client_id", "transport", "source",
				     "authorised_by", "expires_in_s"));
}

static void print_emergencies(json_t *emergencies)
{
	print_table(emergencies, COLUMNS("user", "peer", "emergency", "alert", "since", "age_s",
					 "group", "imminent_peril", "position"));
}

static void print_users(json_t *users)
{
	print_table(users, COLUMNS("mcptt_id", "enabled", "answer_mode", "floor_priority",
				   "max_calls", "public_ids", "name"));
}

static void print_traced(json_t *users)
{
	print_table(users, COLUMNS("user"));
}

static void print_hangup(json_t *result)
{
	printf("Call %s is ended.\n", text_of(result, "call"));
}

static void print_cancelled(json_t *result)
{
	printf("The emergency of %s is cancelled.\n", text_of(result, "user"));
}

static void print_drain(json_t *result)
{
	printf("Draining. Calls left: %lld.\n", number_of(result, "calls"));
}

static void print_level(json_t *result)
{
	puts(text_of(result, "level"));
}

static void print_verdict(json_t *result)
{
	const char *warning = text_of(result, "warning");

	if (json_is_true(json_object_get(result, "allowed")))
		puts("Allowed.");
	else
		printf("Refused with %lld: %s.\n", number_of(result, "status"),
		       text_of(result, "reason"));
	if (*warning)
		printf("Warning: %s\n", warning);
	puts("");
	print_table(json_object_get(result, "checks"), COLUMNS("check", "passed", "rule"));
}

static void print_backup(json_t *result)
{
	printf("Backed up to %s. Users: %lld.\n", text_of(result, "backup"),
	       number_of(result, "users"));
}

static void print_restore(json_t *result)
{
	printf("Restored %s. Users: %lld.\n", text_of(result, "database"),
	       number_of(result, "users"));
	if (*text_of(result, "previous"))
		printf("The store that it replaces is kept as %s.\n", text_of(result, "previous"));
	if (json_is_true(json_object_get(result, "replace_spks")))
		puts("Warning: the lock file that counted the server's runs is lost. If partners "
		     "have an spk, replace it.");
}

/* clang-format off */
const struct ctl_command commands[] = {
	{ "status", "", "the server's state, counts and health",
	  .print = print_members },
	{ "calls", "", "the live calls",
	  .print = print_calls },
	{ "hangup", "CALL", "end a call",
	  1, 1, { "call" }, .print = print_hangup },
	{ "registrations", "[MCPTT_ID]", "the registered devices",
	  0, 1, { "user" }, .print = print_registrations },
	{ "affiliations", "[MCPTT_ID | GROUP_ID]", "who is affiliated to which group",
	  0, 1, { "id" }, .print = print_affiliations },
	{ "emergencies", "", "the users in an emergency",
	  .print = print_emergencies },
	{ "cancel-emergency", "MCPTT_ID|GROUP_ID", "end its emergencies and alerts",
	  1, 1, { "user" }, .print = print_cancelled },
	{ "can-call", "CALLER CALLEE [auto|manual|force] [emergency]",
	  "which rule allows or refuses this call",
	  2, 4, { "caller", "callee" }, prepare_can_call, .print = print_verdict },
	{ "reload", "[--dry-run] [--force]", "check the files, and apply them",
	  .slow = true, .print = changes_print_reload, .options = OPTION_DRY_RUN | OPTION_FORCE },
	{ "drain", "", "refuse ordinary calls; exit after the last",
	  .print = print_drain },
	{ "log-level", "[LEVEL]", "debug, info, notice, warning or error",
	  0, 1, { "level" }, prepare_log_level, .print = print_level },
	{ "trace", "[MCPTT_ID [on|off]]", "log one user's SIP messages and debug lines",
	  0, 2, { "user" }, prepare_trace, .print = print_traced },
	{ "user list", "", "all users",
	  .slow = true, .print = print_users },
	{ "user show", "MCPTT_ID", "one user's profile",
	  1, 1, { "user" }, .slow = true, .print = print_members },
	{ "user add", "MCPTT_ID [KEY=VALUE]...", "add a user",
	  1, ANY, { "user" }, values_prepare_user, .slow = true, .print = changes_print_edit },
	{ "user change", "MCPTT_ID KEY=VALUE...", "change keys of a profile",
	  2, ANY, { "user" }, values_prepare_user, .slow = true, .print = changes_print_edit },
	{ "user delete", "MCPTT_ID", "delete a user, and end its calls",
	  1, 1, { "user" }, .slow = true, .print = changes_print_edit },
	{ "user import", "[--dry-run] [--merge] [--force] [--encoding NAME] FILE...",
	  "add or change: JSON, CSV, TS 24.484 XML",
	  1, ANY, .prepare = import_prepare_users, .slow = true, .print = changes_print_import,
	  .options = OPTION_DRY_RUN | OPTION_MERGE | OPTION_FORCE | OPTION_ENCODING,
	  .explain = import_locate_refusal },
	{ "user export", "[--csv]", "a users file or CSV, without passwords",
	  .slow = true, .options = OPTION_CSV, .write_csv = profile_csv_write },
	{ "group list", "", "all groups",
	  .slow = true, .print = group_print_list },
	{ "group show", "GROUP_ID", "one group's keys and members",
	  1, 1, { "group" }, .slow = true, .print = group_print },
	{ "group add", "GROUP_ID [KEY=VALUE]...", "add a group",
	  1, ANY, { "group" }, values_prepare_group, .slow = true, .print = changes_print_edit },
	{ "group change", "GROUP_ID KEY=VALUE...", "change keys or members of a group",
	  2, ANY, { "group" }, values_prepare_group, .slow = true, .print = changes_print_edit },
	{ "group delete", "GROUP_ID", "delete a group",
	  1, 1, { "group" }, .slow = true, .print = changes_print_edit },
	{ "group import", "[--dry-run] [--merge] [--force] [--encoding NAME] FILE...",
	  "add or change: JSON, CSV, TS 24.481 XML",
	  1, ANY, .prepare = import_prepare_groups, .slow = true, .print = changes_print_import,
	  .options = OPTION_DRY_RUN | OPTION_MERGE | OPTION_FORCE | OPTION_ENCODING },
	{ "group export", "[--csv]", "a groups file or CSV",
	  .slow = true, .options = OPTION_CSV, .write_csv = group_csv_write },
	{ "backup", "FILE", "copy the store; the server may be running",
	  1, 1, .perform = backup_perform, .print = print_backup },
	{ "restore", "FILE", "make a backup the store of a stopped server",
	  1, 1, .perform = backup_perform_restore, .print = print_restore },
	{ "kms create", "KMS_FILE KMS_URI [period_s=N] [identity_form=base64]",
	  "make the master secrets of a lab KMS",
	  2, 4, .perform = kms_perform_create, .print = print_members },
	{ "kms issue", "KMS_FILE IDENTITY KEY_FILE [periods=N]",
	  "write the keys of a user or a server",
	  3, 4, .perform = kms_perform_issue, .print = print_members },
	{ 0 },
};
/* clang-format on */
