/* `mcpttctl emergencies`: a row for each user and each group or peer that they have turned to. */
#include "db/declarations.h"
#include "db/emergencies.h"
#include "lib/base/clock.h"
#include "lib/control/socket.h"
#include "server/admin/commands.h"

struct emergency_row {
	const char *user;
	const char *peer;
	const char *group;
	bool declared[DECLARATION_TYPES];
	int64_t since_ms;
	struct position position;
};

static void add_row(struct task *task, const struct emergency_row *row)
{
	struct position position = row->position;
	char text[POSITION_TEXT_SIZE];

	/* clang-format off */
	task_append(task, json_pack(
		"{s:o, s:o, s:o, s:b, s:b, s:b, s:o, s:I, s:o, s:o?, s:o?}",
		"user", control_text(row->user),
		"peer", listing_text(row->peer),
		"group", listing_text(row->group),
		"emergency", row->declared[DECLARED_EMERGENCY],
		"imminent_peril", row->declared[DECLARED_IMMINENT_PERIL],
		"alert", row->declared[DECLARED_ALERT],
		"since", listing_time(row->since_ms),
		"age_s", (json_int_t)(clock_wall_ms() - row->since_ms) / 1000,
		"position", listing_text(position_format(position, text)),
		"latitude", position.is_known ? json_real(position_latitude_degrees(position)) : NULL,
		"longitude", position.is_known ? json_real(position_longitude_degrees(position)) : NULL));
	/* clang-format on */
}

/* The row is written once, for the declaration whose type is the highest. */
static void add_declaration(struct task *task, const struct db_declaration *declaration)
{
	struct emergency_row row = { .user = declaration->user, .since_ms = declaration->since_ms };

	if (declaration->to_group)
		row.group = declaration->target;
	else
		row.peer = declaration->target;
	for (enum declaration_type type = 0; type < DECLARATION_TYPES; type++) {
		const struct db_declaration *found = db_declaration_find(
			task->context->db, type, declaration->user, declaration->target);

		if (!found)
			continue;
		if (type > declaration->type)
			return;
		row.declared[type] = true;
		if (found->since_ms < row.since_ms)
			row.since_ms = found->since_ms;
		if (found->position.is_known)
			row.position = found->position;
	}
	add_row(task, &row);
}

void step_emergencies(struct task *task, void *argument UNUSED)
{
	struct db *db = task->context->db;

	task->result = json_array();
	for (const struct db_emergency *each = NULL; (each = db_emergency_next(db, each));)
		add_row(task, &(struct emergency_row){
				      .user = each->user,
				      .peer = each->peer,
				      .declared = { [DECLARED_EMERGENCY] = !each->alert_only,
						    [DECLARED_ALERT] = each->alert },
				      .since_ms = each->since_ms });
	for (const struct db_declaration *each = NULL; (each = db_declaration_next(db, each));)
		add_declaration(task, each);
}
