/*
 * The commands of the control socket. A `command_` runs on the task's thread.
 * Private to server/admin.
 */
#ifndef SERVER_ADMIN_COMMANDS_H
#define SERVER_ADMIN_COMMANDS_H

#include "server/admin/task.h"

/* Runs the command that the request names. */
void commands_run(struct task *task);

/* listings.c */
task_step step_status;
task_step step_calls;
task_step step_emergencies;
json_t *listing_text(const char *text); /* JSON null for an empty one */
json_t *listing_time(int64_t wall_ms);

/* registrations.c */
void command_registrations(struct task *task);

/* affiliations.c */
void command_affiliations(struct task *task);

/* can_call.c */
task_step step_can_call;

/* users.c */
void command_user_list(struct task *task);
void command_user_show(struct task *task);
void command_user_export(struct task *task);

/* user_edits.c */
void command_user_add(struct task *task);
void command_user_change(struct task *task);
void command_user_delete(struct task *task);
void command_user_import(struct task *task);

/* groups.c */
void command_group_list(struct task *task);
void command_group_show(struct task *task);
void command_group_export(struct task *task);

/* group_edits.c */
void command_group_add(struct task *task);
void command_group_change(struct task *task);
void command_group_delete(struct task *task);
void command_group_import(struct task *task);

#endif
