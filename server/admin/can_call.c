/* can-call: puts a call that is not made through the checks that a real one passes. */
#include <string.h>

#include "authz/call.h"
#include "db/groups.h"
#include "lib/base/text.h"
#include "server/admin/commands.h"
#include "server/call/group/inquiry.h"

struct inquiry {
	struct context *context;
	struct calls *calls;
	char caller_id[URI_SIZE];
	char callee_id[URI_SIZE];
	struct authz_call call;
	json_t *checks;
	struct verdict verdict; /* the first refusal */
};

static void note(struct inquiry *inquiry, const char *check, struct verdict verdict)
{
	if (!inquiry->verdict.status && verdict.status)
		inquiry->verdict = verdict;
	json_array_append_new(inquiry->checks,
			      json_pack("{s:s, s:b, s:s}", "check", check, "passed",
					!verdict.status, "rule", verdict.reason));
}

static void note_rule(struct inquiry *inquiry, const char *check, const char *rule)
{
	note(inquiry, check, VERDICT(0, WARNING_NONE, rule));
}

static void note_right(struct inquiry *inquiry, const char *check, enum right right)
{
	char rule[96];

	text_format(rule, sizeof(rule), "has allow.%s", right_name(right));
	note_rule(inquiry, check, rule);
}

static void note_list(struct inquiry *inquiry, const char *check, const struct db_user *user,
		      enum db_list list)
{
	static const char *const names[] = { "may_call", "may_be_called_by",
					     "emergency_recipients" };
	char rule[96];

	text_format(rule, sizeof(rule), "%s %s", names[list],
		    user->lists & 1U << list ? "has the other party" : "is empty");
	note_rule(inquiry, check, rule);
}

static void explain_caller(struct inquiry *inquiry, const struct db_user *user)
{
	note_right(inquiry, "caller", RIGHT_PRIVATE_CALL);
	if (inquiry->call.mode == AUTHZ_MODE_AUTOMATIC)
		note_right(inquiry, "caller", RIGHT_AUTOMATIC_COMMENCEMENT);
	if (inquiry->call.mode == AUTHZ_MODE_MANUAL)
		note_right(inquiry, "caller", RIGHT_MANUAL_COMMENCEMENT);
	if (inquiry->call.forced)
		note_right(inquiry, "caller", RIGHT_FORCE_AUTO_ANSWER);
	if (db_user_allows(user, RIGHT_PRIVATE_CALL_TO_ANY_USER))
		note_right(inquiry, "caller", RIGHT_PRIVATE_CALL_TO_ANY_USER);
	else
		note_list(inquiry, "caller", user, DB_LIST_MAY_CALL);
}

static void check_emergency(struct inquiry *inquiry, const struct db_user *user)
{
	struct verdict verdict = authz_emergency(inquiry->context->db, user, inquiry->callee_id);

	if (verdict.status) {
		note(inquiry, "caller", verdict);
		return;
	}
	note_right(inquiry, "caller", RIGHT_EMERGENCY_PRIVATE_CALL);
	note_list(inquiry, "caller", user, DB_LIST_EMERGENCY_RECIPIENTS);
}

static void check_caller(struct inquiry *inquiry)
{
	struct db *db = inquiry->context->db;
	const struct db_binding *binding = db_binding_of_user(db, inquiry->caller_id, NULL);
	/* So that the rights of a user who is not registered yet can be looked into. */
	struct db_binding supposed = { .mcptt_id = inquiry->caller_id };
	struct authz_party caller;
	struct verdict verdict = authz_originating(db, &supposed, &inquiry->call, &caller);

	if (binding)
		note_rule(inquiry, "caller", "is registered");
	else if (verdict.warning != WARNING_USER_UNKNOWN)
		note(inquiry, "caller",
		     authz_originating(db, NULL, &inquiry->call, &(struct authz_party){ 0 }));
	if (!verdict.status && strcmp(inquiry->caller_id, inquiry->callee_id) == 0)
		verdict = VERDICT(403, WARNING_NOT_THIS_CALLEE, "the callee is the caller");
	if (verdict.status) {
		note(inquiry, "caller", verdict);
		return;
	}
	explain_caller(inquiry, &caller.user);
	if (inquiry->call.emergency)
		check_emergency(inquiry, &caller.user);
}

static void check_callee(struct inquiry *inquiry)
{
	struct authz_party callee;
	struct verdict verdict = authz_terminating(inquiry->context->db, inquiry->caller_id,
						   &inquiry->call, &callee);
	char rule[URI_SIZE + 64];

	if (verdict.status) {
		note(inquiry, "callee", verdict);
		return;
	}
	note_right(inquiry, "callee", RIGHT_PRIVATE_CALL_PARTICIPATION);
	if (db_user_allows(&callee.user, RIGHT_TO_RECEIVE_PRIVATE_CALL_FROM_ANY_USER))
		note_right(inquiry, "callee", RIGHT_TO_RECEIVE_PRIVATE_CALL_FROM_ANY_USER);
	else
		note_list(inquiry, "callee", &callee.user, DB_LIST_MAY_BE_CALLED_BY);
	text_format(rule, sizeof(rule), "answers %s at %s",
		    callee.automatic ? "automatically" : "manually", callee.binding->public_id);
	note_rule(inquiry, "callee", rule);
}

static bool is_partners(const struct context *context, const char *mcptt_id)
{
	char domain[URI_SIZE];

	return config_find_partner(&context->config, uri_host(domain, mcptt_id));
}

static void check_private_call(struct inquiry *inquiry, bool from_partner)
{
	if (from_partner)
		note_rule(inquiry, "caller", "is a partner's user, whom the partner checks");
	else
		check_caller(inquiry);
	if (!from_partner && is_partners(inquiry->context, inquiry->callee_id))
		note_rule(inquiry, "callee", "is a partner's user, whom the partner checks");
	else
		check_callee(inquiry);
}

static void check_call(struct inquiry *inquiry)
{
	bool from_partner = is_partners(inquiry->context, inquiry->caller_id);
	const struct group *group = db_group_find(inquiry->context->db, inquiry->callee_id);
	struct db_stats store;

	inquiry->call.domain = from_partner ? NULL : inquiry->context->config.domain;
	db_get_stats(inquiry->context->db, &store);
	if (inquiry->context->state >= SERVER_DRAINING && !inquiry->call.emergency)
		note(inquiry, "server", VERDICT(503, WARNING_NONE, "the server is draining"));
	if (group)
		note(inquiry, "group",
		     group_inquire(inquiry->calls, inquiry->caller_id, from_partner, group,
				   inquiry->call.emergency));
	else
		check_private_call(inquiry, from_partner);
	if (store.standby)
		note(inquiry, "server", VERDICT(503, WARNING_NONE, "this node is a standby"));
}

void step_can_call(struct task *task, void *argument UNUSED)
{
	struct inquiry inquiry = { .context = task->context,
				   .calls = task->admin->services.calls,
				   .verdict = VERDICT_ALLOWED };
	const char *mode = task_text(task, "mode") ? task_text(task, "mode") : "";

	if (!task_mcptt_id(task, "caller", inquiry.caller_id) ||
	    !task_mcptt_id(task, "callee", inquiry.callee_id))
		return;
	inquiry.call.callee = inquiry.callee_id;
	inquiry.call.emergency = json_is_true(json_object_get(task->request, "emergency"));
	inquiry.call.forced = strcmp(mode, "forced") == 0;
	if (strcmp(mode, "automatic") == 0)
		inquiry.call.mode = AUTHZ_MODE_AUTOMATIC;
	else if (strcmp(mode, "manual") == 0)
		inquiry.call.mode = AUTHZ_MODE_MANUAL;
	inquiry.checks = json_array();
	check_call(&inquiry);

	struct verdict verdict = inquiry.verdict;

	/* clang-format off */
	task->result = json_pack(
		"{s:b, s:o, s:s?, s:s?, s:o}",
		"allowed", !verdict.status,
		"status", verdict.status ? json_integer(verdict.status) : json_null(),
		"warning", warning_text(verdict.warning),
		"reason", verdict.status ? verdict.reason : NULL,
		"checks", inquiry.checks);
	/* clang-format on */
}
