#include "db/users_plan/group_checks.h"

#include <errno.h>
#include <string.h>

#include "db/profiles/read_groups.h"
#include "db/users_plan/identities.h"
#include "db/users_plan/lists.h"
#include "db/users_plan/report.h"
#include "db/users_plan/spelling.h"

#define EMERGENCY_RIGHTS                                                                           \
	(1U << GROUP_ALLOW_EMERGENCY_CALL | 1U << GROUP_ALLOW_IMMINENT_PERIL_CALL |                \
	 1U << GROUP_ALLOW_EMERGENCY_ALERT)

bool group_checks_has(const struct db_users_plan *plan, const char *group_id)
{
	return json_object_get(plan->group_ids, group_id) != NULL;
}

void group_checks_add(struct db_users_plan *plan, const char *group_id, size_t members)
{
	if (group_checks_has(plan, group_id))
		plan_refuse(plan, EINVAL, "%s: this group is given twice", group_id);
	plan_check_memory(plan, json_object_set_new(plan->group_ids, group_id, json_null()));
	plan->member_count += members;
}

/* `is_given` is false for a stored group that only stands beside those of the plan. */
static void tally_id(struct db_users_plan *plan, const char *group_id, bool is_given)
{
	char folded[FOLDED_SIZE];

	if (is_given ? identities_status(plan, group_id) != USER_UNKNOWN
		     : plan->report.added && identities_is_given(plan, group_id))
		report_tally(plan, TALLY_GROUP_IS_USER, group_id);
	spelling_fold(plan, group_id, folded);
	if (json_object_get(plan->folded_group_ids, folded))
		report_tally(plan, TALLY_GROUP_CASE_VARIANTS, group_id);
	else if (is_given)
		plan_check_memory(plan, json_object_set_new_nocheck(plan->folded_group_ids, folded,
								    json_null()));
}

static bool can_start_a_call(const struct group *group)
{
	size_t limit = group->max_participants ? group->max_participants : SIZE_MAX;
	size_t initiators = 0;
	size_t required = 0;

	for (size_t i = 0; i < group->members.count; i++) {
		initiators += group->members.items[i].may_initiate;
		required += group->members.items[i].required;
	}
	if (limit < 2 || group->type == GROUP_CHAT)
		return limit >= 2;
	return initiators > 0 && required <= limit && group->minimum_to_start < limit &&
	       group->minimum_to_start < group->members.count &&
	       group->minimum_affiliated <= group->members.count;
}

void group_checks_tally(struct db_users_plan *plan, const struct group *group)
{
	const char *id = group->group_id;
	char host[URI_SIZE];

	tally_id(plan, id, true);
	if (*uri_host(host, id) && strcmp(host, plan->settings.domain) != 0)
		report_tally(plan, TALLY_GROUP_FOREIGN, id);
	if (group->enabled && !group->preconfigured_only) {
		if (group->members.count < 2)
			report_tally(plan, TALLY_GROUP_TOO_SMALL, id);
		else if (!can_start_a_call(group))
			report_tally(plan, TALLY_GROUP_CANNOT_START, id);
	}
	for (size_t i = 0; i < group->members.count; i++)
		lists_add_member(plan, group->members.items[i].mcptt_id, id);
}

void group_checks_tally_losses(struct db_users_plan *plan, const struct group *stored,
			       const struct group *given)
{
	if (stored->rights & ~given->rights & EMERGENCY_RIGHTS)
		report_tally(plan, TALLY_GROUP_EMERGENCY_TAKEN, given->group_id);
	if (stored->enabled && stored->members.count && (!given->enabled || !given->members.count))
		report_tally(plan, TALLY_GROUP_CLOSED, given->group_id);
}

static void check_limits(struct db_users_plan *plan)
{
	const struct db_plan_report *report = &plan->group_report;
	size_t count = plan->stored_group_count + report->added - report->deleted;

	if (count > GROUP_SET_MAX_GROUPS)
		plan_refuse(plan, EINVAL, "expected at most %d groups, but this makes %zu",
			    GROUP_SET_MAX_GROUPS, count);
	if (plan->member_count > GROUP_SET_MAX_MEMBERS)
		plan_refuse(
			plan, EINVAL,
			"expected at most %d members in all groups together, but this makes %zu",
			GROUP_SET_MAX_MEMBERS, plan->member_count);
}

void group_checks_finish(struct db_users_plan *plan, bool review)
{
	sqlite3_stmt *rows =
		sql_query(plan->store, "SELECT group_id, member_count FROM groups", NULL);

	while (plan_is_ok(plan) && sql_row(plan->store, rows)) {
		struct group group = { 0 };

		plan->stored_group_count++;
		if (group_checks_has(plan, sql_text(rows, 0)))
			continue;
		plan->member_count += (size_t)sqlite3_column_int64(rows, 1);
		if (!review)
			tally_id(plan, sql_text(rows, 0), false);
		else if (groups_read_one(plan->store, sql_text(rows, 0), &group))
			group_checks_tally(plan, &group);
		group_free(&group);
	}
	check_limits(plan);
}
