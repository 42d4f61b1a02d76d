#include "db/users_plan/report.h"

#define MAX_NAMES_IN_WARNING 5
#define FEW_USERS 10
#define MANY_USERS 1000

/* clang-format off */
static const struct {
	const char *before, *after;
} wordings[TALLY_RIGHT_TAKEN] = {
	[TALLY_PASSWORD_ERASED] = { "the password is erased for ",
		"; if that is not meant, give it again (an export has none)" },
	[TALLY_ENABLED] = { "this enables ",
		"; if that is not meant, give \"enabled\": false" },
	[TALLY_IDENTITY_LOST] = { "a public identity is taken from ",
		"; if a device still uses it, keep it in public_ids" },
	[TALLY_NO_PASSWORD] = { "there is no password for ",
		"; set one, which registering needs where there is no sip_core" },
	[TALLY_NO_RIGHTS] = { "no call can be made or received by ",
		"; give allow.private_call, allow.private_call_participation and the other rights" },
	[TALLY_FOREIGN] = { "the domain is not this server's in the MCPTT ID of ",
		"; correct the ID, or the configuration's \"domain\"" },
	[TALLY_RECIPIENTS_BARRED] = { "may_call has none of the emergency_recipients of ",
		"; add them to it, or no emergency call can be made" },
	[TALLY_CALLER_BARRED] = { "may_be_called_by bars the emergency call of ",
		"; add the caller to the recipient's list" },
	[TALLY_CASE_VARIANTS] = { "an ID differs from another in case alone for ",
		"; they are two users, so keep one if one is meant" },
	[TALLY_GROUP_IS_USER] = { "a user has the group ID of ",
		"; give the group another, or a request for one may reach the other" },
	[TALLY_GROUP_CASE_VARIANTS] = { "a group ID differs from another in case alone for ",
		"; they are two groups, so keep one if one is meant" },
	[TALLY_GROUP_FOREIGN] = { "the domain is not this server's in the group ID of ",
		"; correct the ID, or leave out a partner's group, which is defined at the partner" },
	[TALLY_GROUP_TOO_SMALL] = { "there are fewer than two members in ",
		"; add some, or nobody can be heard" },
	[TALLY_GROUP_CANNOT_START] = { "no call can start in ",
		"; see that minimum_to_start, minimum_affiliated and max_participants fit the "
		"members, and that one may_initiate" },
	[TALLY_GROUP_EMERGENCY_TAKEN] = { "emergency calls, imminent-peril calls or alerts are "
		"taken from ", "; if that is not meant, set them under allow" },
};
/* clang-format on */

static void init_one(struct db_users_plan *plan, struct db_plan_report *report, const char *id_key)
{
	*report = (struct db_plan_report){ .id_key = id_key,
					   .added_ids = json_array(),
					   .changes = json_array(),
					   .deleted_ids = json_array(),
					   .changed_keys = json_object(),
					   .warnings = json_array() };
	plan_check_memory(plan, !report->added_ids || !report->changes || !report->deleted_ids ||
					!report->changed_keys || !report->warnings);
}

void report_init(struct db_users_plan *plan)
{
	init_one(plan, &plan->report, "mcptt_id");
	init_one(plan, &plan->group_report, "group_id");
}

static void free_one(struct db_plan_report *report)
{
	json_decref(report->added_ids);
	json_decref(report->changes);
	json_decref(report->deleted_ids);
	json_decref(report->changed_keys);
	json_decref(report->warnings);
}

void report_free(struct db_users_plan *plan)
{
	free_one(&plan->report);
	free_one(&plan->group_report);
	for (size_t i = 0; i < TALLY_COUNT; i++)
		buf_free(&plan->tallies[i].names);
}

static void add_id(struct db_users_plan *plan, json_t *ids, const char *id)
{
	if (json_array_size(ids) < DB_USERS_MAX_NAMED)
		plan_check_memory(plan, json_array_append_new(ids, json_string(id)));
}

void report_added(struct db_users_plan *plan, struct db_plan_report *report, const char *id)
{
	report->added++;
	add_id(plan, report->added_ids, id);
}

void report_deleted(struct db_users_plan *plan, struct db_plan_report *report, const char *id)
{
	report->deleted++;
	add_id(plan, report->deleted_ids, id);
}

void report_changed(struct db_users_plan *plan, struct db_plan_report *report, const char *id,
		    json_t *changes)
{
	if (report->changed++ < DB_USERS_MAX_NAMED)
		plan_check_memory(plan,
				  json_array_append_new(report->changes,
							json_pack("{s:s, s:O}", report->id_key, id,
								  "changes", changes)));
	for (size_t i = 0; i < json_array_size(changes); i++) {
		json_t *change = json_array_get(changes, i);
		const char *key = json_string_value(json_object_get(change, "key"));
		json_int_t count = json_integer_value(json_object_get(report->changed_keys, key));

		if (!json_object_get(change, "member"))
			plan_check_memory(plan, json_object_set_new(report->changed_keys, key,
								    json_integer(count + 1)));
	}
}

void report_locked_out(struct db_users_plan *plan)
{
	plan->locked_out_count++;
}

void report_tally(struct db_users_plan *plan, enum tally_kind kind, const char *name)
{
	struct tally *tally = &plan->tallies[kind];

	if (tally->count++ < MAX_NAMES_IN_WARNING)
		buf_printf(&tally->names, "%s%s", tally->count > 1 ? ", " : "", name);
}

void report_warning(struct db_users_plan *plan, bool of_groups, struct buf *text)
{
	struct db_plan_report *report =
		of_groups && plan->edits_groups ? &plan->group_report : &plan->report;

	plan_check_memory(plan, text->failed || json_array_append_new(report->warnings,
								      json_string(text->data)));
	buf_free(text);
}

static void add_names(struct buf *text, const struct tally *tally, bool of_groups)
{
	if (tally->count > MAX_NAMES_IN_WARNING)
		buf_printf(text, "%zu %s (%s, ...)", tally->count, of_groups ? "groups" : "users",
			   buf_text(&tally->names));
	else
		buf_add_text(text, buf_text(&tally->names));
}

static bool is_many(size_t lost, size_t stored)
{
	return lost > stored / 2 || (lost > FEW_USERS && lost > stored / 10) || lost > MANY_USERS;
}

static void warn_of_mass_removal(struct db_users_plan *plan)
{
	static const struct {
		enum tally_kind kind;
		const char *verb;
	} losses[] = { { TALLY_DELETED, "deletes" },
		       { TALLY_DISABLED, "disables" },
		       { TALLY_PASSWORD_ERASED, "erases the passwords of" } };
	const char *joint = "";
	struct buf text = { 0 };

	if (!is_many(plan->report.deleted + plan->locked_out_count, plan->stored_count))
		return;
	buf_printf(&text, "mass removal: of the %zu stored users, the file", plan->stored_count);
	for (size_t i = 0; i < ARRAY_LEN(losses); i++) {
		const struct tally *tally = &plan->tallies[losses[i].kind];

		if (tally->count == 0)
			continue;
		buf_printf(&text, "%s %s %zu (%s%s)", joint, losses[i].verb, tally->count,
			   buf_text(&tally->names),
			   tally->count > MAX_NAMES_IN_WARNING ? ", ..." : "");
		joint = " and";
	}
	report_warning(plan, false, &text);
	plan->report.mass_removal = json_string_value(json_array_get(plan->report.warnings, 0));
}

static void warn_of_closed_groups(struct db_users_plan *plan)
{
	const struct tally *closed = &plan->tallies[TALLY_GROUP_CLOSED];
	struct db_plan_report *report = &plan->group_report;
	struct buf text = { 0 };

	if (!is_many(closed->count, plan->stored_group_count))
		return;
	buf_printf(&text,
		   "mass removal: of the %zu stored groups, the file deletes, disables or empties ",
		   plan->stored_group_count);
	add_names(&text, closed, true);
	report_warning(plan, true, &text);
	report->mass_removal = json_string_value(json_array_get(report->warnings, 0));
}

void report_tallies(struct db_users_plan *plan)
{
	struct buf text = { 0 };

	/* An import for one lost radio must work however few users there are. */
	if (plan->settings.mode == DB_USERS_REPLACE || plan->locked_out_count > 1)
		warn_of_mass_removal(plan);
	if (plan->replaces_groups || plan->tallies[TALLY_GROUP_CLOSED].count > 1)
		warn_of_closed_groups(plan);
	if (plan->settings.mode == DB_USERS_REPLACE && plan->given_count == 0) {
		buf_add_text(&text, "the file has no users, so nobody can register");
		report_warning(plan, false, &text);
	}
	for (size_t kind = TALLY_PASSWORD_ERASED; kind < TALLY_COUNT; kind++) {
		bool is_right = kind >= TALLY_RIGHT_TAKEN;
		bool of_groups = kind >= TALLY_GROUP_IS_USER && !is_right;

		if (plan->tallies[kind].count == 0)
			continue;
		if (is_right)
			buf_printf(&text, "allow.%s is taken from ",
				   right_name(kind - TALLY_RIGHT_TAKEN));
		else
			buf_add_text(&text, wordings[kind].before);
		add_names(&text, &plan->tallies[kind], of_groups);
		buf_add_text(&text, is_right ? "" : wordings[kind].after);
		report_warning(plan, of_groups, &text);
	}
}
