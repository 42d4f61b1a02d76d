/*
 * The `registrations` command. There can be a million, so the SIP thread copies a slice at a time,
 * and bindings come and go between slices. One that is put again moves to the end of the walk.
 */
#include <stdlib.h>
#include <string.h>

#include "db/bindings.h"
#include "lib/base/clock.h"
#include "lib/control/socket.h"
#include "server/admin/commands.h"

#define SLICE_BINDINGS 256

struct copy {
	struct db_binding binding; /* with texts of its own; `csk` only tells if there is a key */
	uintptr_t original;
};

struct slice {
	struct copy copies[SLICE_BINDINGS];
	size_t count;
	bool out_of_memory;
};

static void clear_slice(struct slice *slice)
{
	for (; slice->count > 0; slice->count--) {
		const struct db_binding *binding = &slice->copies[slice->count - 1].binding;

		free((char *)binding->public_id);
		free((char *)binding->client_id);
		free((char *)binding->contact_key);
		free((char *)binding->mcptt_id);
		free((char *)binding->contact);
		free((char *)binding->transport);
	}
}

static void add_copy(struct slice *slice, const struct db_binding *binding)
{
	struct copy *copy = &slice->copies[slice->count++];
	const char **texts[] = { &copy->binding.public_id, &copy->binding.client_id,
				 &copy->binding.mcptt_id,  &copy->binding.contact,
				 &copy->binding.transport, &copy->binding.contact_key };

	*copy = (struct copy){ *binding, (uintptr_t)binding };
	copy->binding.etag = NULL;
	for (size_t i = 0; i < ARRAY_LEN(texts); i++) {
		if (!(*texts[i] = strdup(*texts[i])))
			slice->out_of_memory = true;
	}
}

/* The slice's last binding that has not moved. With none, the walk starts again. */
static const struct db_binding *find_place(struct db *db, const struct slice *slice)
{
	for (size_t i = slice->count; i-- > 0;) {
		const struct db_binding *was = &slice->copies[i].binding;
		const struct db_binding *now =
			db_binding_find(db, was->public_id, db_binding_device(was));

		if (now && (uintptr_t)now == slice->copies[i].original &&
		    now->expires_ms == was->expires_ms &&
		    now->publication_expires_ms == was->publication_expires_ms)
			return now;
	}
	return NULL;
}

static void step_next_slice(struct task *task, void *argument)
{
	struct db *db = task->context->db;
	struct slice *slice = argument;
	const struct db_binding *each = find_place(db, slice);
	bool of_one_user = task_text(task, "user");
	char user[URI_SIZE];

	clear_slice(slice);
	if (of_one_user && !task_mcptt_id(task, "user", user))
		return;
	while (slice->count < SLICE_BINDINGS &&
	       (each = of_one_user ? db_binding_of_user(db, user, each)
				   : db_binding_next(db, each)))
		add_copy(slice, each);
}

static json_t *describe(const struct db_binding *binding)
{
	static const char *const modes[] = { NULL, "manual", "automatic" };
	char source[ADDR_TEXT_SIZE];

	/* clang-format off */
	return json_pack(
		"{s:o, s:o, s:o, s:o, s:o, s:o, s:s, s:s?, s:b, s:o, s:I}",
		"user", control_text(binding->mcptt_id),
		"public_id", control_text(binding->public_id),
		"client_id", listing_text(binding->client_id),
		"contact", listing_text(binding->contact),
		"transport", listing_text(binding->transport),
		"source", listing_text(addr_format(&binding->source, source)),
		"authorised_by", binding->authorised_by == DB_BY_PROFILE ? "profile" : "token",
		"published_answer_mode", modes[binding->published_mode],
		"client_key", binding->csk != NULL,
		"registered", listing_time(binding->registered_ms),
		"expires_in_s", (json_int_t)(binding->expires_ms - clock_wall_ms()) / 1000);
	/* clang-format on */
}

/* `devices` is keyed as bindings are, so one that is met twice is listed once. */
static void add_devices(json_t *devices, struct slice *slice)
{
	for (size_t i = 0; i < slice->count && !slice->out_of_memory; i++) {
		const struct db_binding *binding = &slice->copies[i].binding;
		struct buf key = { 0 };

		buf_printf(&key, "%s %s", binding->public_id, db_binding_device(binding));
		if (key.failed || json_object_set_new_nocheck(devices, key.data, describe(binding)))
			slice->out_of_memory = true;
		buf_free(&key);
	}
}

void command_registrations(struct task *task)
{
	struct slice slice = { 0 };
	json_t *devices = json_object();
	const char *key;
	json_t *device;

	do {
		task_call(task, step_next_slice, &slice);
		add_devices(devices, &slice);
		if (task->admin->stopping)
			task_fail(task, "the server is stopping");
	} while (slice.count == SLICE_BINDINGS && !slice.out_of_memory && !task_failed(task));
	clear_slice(&slice);
	task->result = slice.out_of_memory ? NULL : json_array();
	json_object_foreach (devices, key, device)
		task_append(task, json_incref(device));
	json_decref(devices);
}
