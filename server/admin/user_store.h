/*
 * The store's operations on users, as a task waits for them. Each returns 0 or an errno value.
 * Private to server/admin.
 */
#ifndef SERVER_ADMIN_USER_STORE_H
#define SERVER_ADMIN_USER_STORE_H

#include "db/users.h"
#include "server/admin/task.h"

/* One user, or all with NULL. A failure is put in the task's error, except for ENOENT. */
int user_store_read(struct task *task, const char *mcptt_id, struct profile_list *profiles);

/* Also ends the calls of users who are deleted or disabled. A failure is put in the task's error.
 */
int user_store_apply(struct task *task, const struct db_users_plan *plan, size_t *calls_ended);

#endif
