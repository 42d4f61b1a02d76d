/* The `affiliations` command. The SIP thread lists a slice of the users at a time. */
#include <string.h>

#include "lib/control/socket.h"
#include "server/admin/commands.h"
#include "server/group/service.h"

#define SLICE_ITEMS 2000

struct affiliation_listing {
	struct task *task;
	const char *id; /* the user or group that is wanted, or NULL */
	struct text_list users;
	size_t listed;
};

static void add_row(void *argument, const struct affiliation_row *row)
{
	const struct affiliation_listing *listing = argument;

	if (listing->id && strcmp(row->group_id, listing->id) != 0 &&
	    strcmp(row->mcptt_id, listing->id) != 0)
		return;
	/* clang-format off */
	task_append(listing->task, json_pack(
		"{s:o, s:o, s:o, s:s, s:s}",
		"user", control_text(row->mcptt_id),
		"group", control_text(row->group_id),
		"client_id", listing_text(row->client_id),
		"status", row->status,
		"source", row->source));
	/* clang-format on */
}

static void step_find_users(struct task *task, void *argument)
{
	struct affiliation_listing *listing = argument;

	task->result = group_service_list_users(task->admin->services.groups, listing->id,
						&listing->users) == 0
			       ? json_array()
			       : NULL;
}

static void step_list_slice(struct task *task, void *argument)
{
	struct affiliation_listing *listing = argument;
	size_t rows = json_array_size(task->result);

	if (task->admin->stopping)
		task_fail(task, "the server is stopping");
	for (size_t i = 0; i + json_array_size(task->result) < rows + SLICE_ITEMS &&
			   listing->listed < listing->users.count;
	     i++)
		affiliation_list(task->context, listing->users.items[listing->listed++], add_row,
				 listing);
}

static void step_read_id(struct task *task, void *id)
{
	task_mcptt_id(task, "id", id);
}

void command_affiliations(struct task *task)
{
	struct affiliation_listing listing = { .task = task };
	char id[URI_SIZE];

	if (task_text(task, "id")) {
		task_call(task, step_read_id, id);
		listing.id = id;
	}
	if (!task_failed(task))
		task_call(task, step_find_users, &listing);
	while (task->result && listing.listed < listing.users.count && !task_failed(task))
		task_call(task, step_list_slice, &listing);
	text_list_free(&listing.users);
}
