/* The commands that show the live state. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "db/bindings.h"
#include "db/emergencies.h"
#include "floor/media.h"
#include "lib/base/clock.h"
#include "lib/control/socket.h"
#include "server/admin/commands.h"
#include "server/call/calls.h"
#include "server/sip/next_hops.h"

static json_t *text_or_null(const char *text)
{
	return control_text(text && *text ? text : NULL);
}

static json_t *time_text(int64_t wall_ms)
{
	char text[CLOCK_TEXT_SIZE];

	return json_string(clock_format(wall_ms, text));
}

static void add_next_hop(void *hops, const char *uri, bool up)
{
	json_object_set_new(hops, uri, json_string(up ? "up" : "down"));
}

static json_t *describe_health(const struct admin *admin)
{
	json_t *health = json_object();
	bool healthy;

	for (enum health_part part = 0; part < HEALTH_PARTS; part++)
		json_object_set_new(health, health_part_names[part],
				    json_string(admin_health(admin, part, &healthy)));
	return health;
}

void step_status(struct task *task, void *argument UNUSED)
{
	static const char *const states[] = { "starting", "running", "draining", "stopping" };
	const struct server *server = task->server;
	json_t *hops = json_object();
	struct media_stats media;
	struct db_stats store;

	media_stats(server->media, &media);
	db_get_stats(server->db, &store);
	next_hops_list(server->next_hops, add_next_hop, hops);
	/* clang-format off */
	task->result = json_pack(
		"{s:s, s:s, s:i, s:I, s:s, s:o, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:s, s:o, s:o}",
		"state", store.standby && server->state == SERVER_RUNNING ? "standby"
									  : states[server->state],
		"version", MCPTT_VERSION,
		"pid", getpid(),
		"uptime_s", (json_int_t)(clock_mono_ms() - server->started_ms) / 1000,
		"domain", server->config.domain,
		"config", control_text(server->config.path),
		"users", (json_int_t)store.users,
		"registrations", (json_int_t)store.bindings,
		"calls", (json_int_t)calls_stats(server->calls)->live,
		"call_capacity", (json_int_t)media_capacity(server->media),
		"emergencies", (json_int_t)store.emergencies,
		"free_ports", (json_int_t)media.ports_free,
		"traced_users", (json_int_t)table_count(&server->traced_users),
		"log_level", log_level_names[log_get_level()],
		"health", describe_health(task->admin),
		"next_hops", hops);
	/* clang-format on */
}

static void add_call(void *task, const struct call_summary *call)
{
	/* clang-format off */
	task_append(task, json_pack(
		"{s:s, s:o, s:o, s:s, s:s?, s:b, s:o, s:b, s:b, s:o, s:I}",
		"call", call->id,
		"caller", control_text(call->caller),
		"callee", control_text(call->callee),
		"state", call->state,
		"mode", call->mode,
		"floor_control", call->floor_control,
		"floor_holder", control_text(call->floor_holder),
		"emergency", call->emergency,
		"priority", call->priority,
		"started", time_text(call->started_ms),
		"age_s", (json_int_t)call->age_ms / 1000));
	/* clang-format on */
}

void step_calls(struct task *task, void *argument UNUSED)
{
	task->result = json_array();
	calls_list(task->server->calls, add_call, task);
}

void step_emergencies(struct task *task, void *argument UNUSED)
{
	struct db *db = task->server->db;
	int64_t now_ms = clock_wall_ms();

	task->result = json_array();
	for (const struct db_emergency *each = NULL; (each = db_emergency_next(db, each));) {
		/* clang-format off */
		task_append(task, json_pack(
			"{s:o, s:o, s:b, s:b, s:o, s:I}",
			"user", control_text(each->user),
			"peer", text_or_null(each->peer),
			"emergency", !each->alert_only,
			"alert", each->alert,
			"since", time_text(each->since_ms),
			"age_s", (json_int_t)(now_ms - each->since_ms) / 1000));
		/* clang-format on */
	}
}

/* There can be very many bindings, so the SIP thread only copies them, and JSON is made later. */
enum device_text {
	DEVICE_USER,
	DEVICE_PUBLIC_ID,
	DEVICE_CLIENT_ID,
	DEVICE_CONTACT,
	DEVICE_TRANSPORT,
	DEVICE_TEXTS
};

struct device {
	struct addr source;
	int64_t registered_ms;
	int64_t expires_ms;
	enum db_authorised_by authorised_by;
	enum db_published_mode published_mode;
	bool has_key;
};

/* In `copies`, each struct device is followed by its texts. */
static void copy_binding(struct buf *copies, const struct db_binding *binding)
{
	const char *texts[DEVICE_TEXTS] = { binding->mcptt_id, binding->public_id,
					    binding->client_id, binding->contact,
					    binding->transport };
	struct device device = { binding->source,         binding->registered_ms,
				 binding->expires_ms,     binding->authorised_by,
				 binding->published_mode, binding->csk != NULL };

	buf_add(copies, &device, sizeof(device));
	for (size_t i = 0; i < DEVICE_TEXTS; i++)
		buf_add(copies, texts[i], strlen(texts[i]) + 1);
}

static void step_copy_bindings(struct task *task, void *copies)
{
	struct db *db = task->server->db;
	const struct db_binding *each = NULL;
	char user[URI_SIZE];

	if (!task_text(task, "user")) {
		while ((each = db_binding_next(db, each)))
			copy_binding(copies, each);
	} else if (task_mcptt_id(task, "user", user)) {
		while ((each = db_binding_of_user(db, user, each)))
			copy_binding(copies, each);
	}
}

static const char *add_device(struct task *task, const char *copy, int64_t now_ms)
{
	static const char *const modes[] = { NULL, "manual", "automatic" };
	const char *texts[DEVICE_TEXTS];
	char source[ADDR_TEXT_SIZE];
	struct device device;

	memcpy(&device, copy, sizeof(device));
	copy += sizeof(device);
	for (size_t i = 0; i < DEVICE_TEXTS; copy += strlen(copy) + 1)
		texts[i++] = copy;
	/* clang-format off */
	task_append(task, json_pack(
		"{s:o, s:o, s:o, s:o, s:o, s:o, s:s, s:s?, s:b, s:o, s:I}",
		"user", control_text(texts[DEVICE_USER]),
		"public_id", control_text(texts[DEVICE_PUBLIC_ID]),
		"client_id", text_or_null(texts[DEVICE_CLIENT_ID]),
		"contact", text_or_null(texts[DEVICE_CONTACT]),
		"transport", text_or_null(texts[DEVICE_TRANSPORT]),
		"source", text_or_null(addr_format(&device.source, source)),
		"authorised_by", device.authorised_by == DB_BY_PROFILE ? "profile" : "token",
		"published_answer_mode", modes[device.published_mode],
		"client_key", device.has_key,
		"registered", time_text(device.registered_ms),
		"expires_in_s", (json_int_t)(device.expires_ms - now_ms) / 1000));
	/* clang-format on */
	return copy;
}

void command_registrations(struct task *task)
{
	int64_t now_ms = clock_wall_ms();
	struct buf copies = { 0 };

	task_call(task, step_copy_bindings, &copies);
	task->result = copies.failed ? NULL : json_array();
	for (const char *at = copies.data; task->result && at && at < copies.data + copies.len;)
		at = add_device(task, at, now_ms);
	buf_free(&copies);
}
