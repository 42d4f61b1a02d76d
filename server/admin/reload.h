/*
 * A reload: every file is read and checked first, then the users and groups change, and then the
 * settings. Private to server/admin.
 */
#ifndef SERVER_ADMIN_RELOAD_H
#define SERVER_ADMIN_RELOAD_H

#include "server/admin/task.h"

void command_reload(struct task *task);
/* For a signal: in the background, with the outcome in the log. */
void reload_start(struct tasks *tasks);
/* Tells the service manager that one begins. Safe on any thread. */
void reload_notify(const struct admin_state *admin);

#endif
