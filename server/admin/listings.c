/* The commands that show the live state. */
#include <unistd.h>

#include "db/db.h"
#include "db/declarations.h"
#include "floor/media/media.h"
#include "lib/base/clock.h"
#include "lib/control/socket.h"
#include "server/admin/commands.h"
#include "server/call/calls.h"
#include "server/sip/next_hops.h"

json_t *listing_text(const char *text)
{
	return control_text(text && *text ? text : NULL);
}

json_t *listing_time(int64_t wall_ms)
{
	char text[CLOCK_TEXT_SIZE];

	return json_string(clock_format(wall_ms, text));
}

static void add_next_hop(void *hops, const char *uri, bool up)
{
	json_object_set_new(hops, uri, json_string(up ? "up" : "down"));
}

static json_t *describe_health(const struct admin_state *admin)
{
	json_t *health = json_object();
	bool healthy;

	for (enum health_part part = 0; part < health_part_count(&admin->health); part++)
		json_object_set_new(health, health_part_names[part],
				    json_string(health_of(&admin->health, part, &healthy)));
	return health;
}

void step_status(struct task *task, void *argument UNUSED)
{
	static const char *const states[] = { "starting", "running", "draining", "stopping" };
	const struct context *context = task->context;
	json_t *hops = json_object();
	struct media_stats media;
	struct db_stats store;

	media_stats(context->media, &media);
	db_get_stats(context->db, &store);
	next_hops_list(context->next_hops, add_next_hop, hops);
	/* clang-format off */
	task->result = json_pack(
		"{s:s, s:s, s:i, s:I, s:s, s:o, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:s, s:o,"
		" s:o, s:s*}",
		"state", store.standby && context->state == SERVER_RUNNING ? "standby"
									   : states[context->state],
		"version", MCPTT_VERSION,
		"pid", getpid(),
		"uptime_s", (json_int_t)(clock_mono_ms() - context->started_ms) / 1000,
		"domain", context->config.domain,
		"config", control_text(context->config.path),
		"users", (json_int_t)store.users,
		"groups", (json_int_t)store.groups,
		"registrations", (json_int_t)store.bindings,
		"calls", (json_int_t)calls_stats(task->admin->services.calls)->live,
		"call_capacity", (json_int_t)media_capacity(context->media),
		"emergencies", (json_int_t)db_count_users_in_emergency(context->db),
		"free_ports", (json_int_t)media.ports_free,
		"traced_users", (json_int_t)table_count(&context->traced_users),
		"log_level", log_level_names[log_get_level()],
		"health", describe_health(task->admin),
		"next_hops", hops,
		"warning", !task->admin->reloads.users_file_refused ? NULL : context->config.groups_file
			? "the users file and groups file are not in force; mcpttctl reload says why"
			: "the users file is not in force; mcpttctl reload says why");
	/* clang-format on */
}

static void add_participant(void *list, const char *mcptt_id)
{
	json_array_append_new(list, control_text(mcptt_id));
}

static void add_call(void *task, const struct call_summary *call)
{
	json_t *participants = json_array();

	calls_list_participants(call, add_participant, participants);
	/* clang-format off */
	task_append(task, json_pack(
		"{s:s, s:o, s:o, s:s, s:s?, s:b, s:o, s:b, s:b, s:o, s:I, s:s, s:o, s:o}",
		"call", call->id,
		"caller", control_text(call->caller),
		"callee", control_text(call->callee),
		"state", call->state,
		"mode", call->mode,
		"floor_control", call->floor_control,
		"floor_holder", control_text(call->floor_holder),
		"emergency", call->emergency,
		"priority", call->priority,
		"started", listing_time(call->started_ms),
		"age_s", (json_int_t)call->age_ms / 1000,
		"type", call->type,
		"group", control_text(call->group),
		"participants", participants));
	/* clang-format on */
}

void step_calls(struct task *task, void *argument UNUSED)
{
	task->result = json_array();
	calls_list(task->admin->services.calls, add_call, task);
}
