/* The store's operations on users, as a task waits for them. Each returns 0 or an errno value. */
#ifndef SERVER_ADMIN_USER_STORE_H
#define SERVER_ADMIN_USER_STORE_H

#include "db/users.h"
#include "server/admin/task.h"

struct user_counts {
	size_t added;
	size_t changed;
	size_t deleted;
	size_t calls_ended; /* of users who were deleted or disabled */
};

/* One user, or all with NULL. A failure is put in the task's error, except for ENOENT. */
int user_store_read(struct task *task, const char *mcptt_id, struct profile_list *profiles);

/* These take the profiles, and put any failure in the task's error. */
int user_store_put(struct task *task, enum db_users_mode mode, struct profile_list *profiles,
		   struct user_counts *counts);
int user_store_delete(struct task *task, const char *mcptt_id, struct user_counts *counts);
int user_store_replace(struct task *task, struct db_users_file *file, struct user_counts *counts);

json_t *user_counts_to_json(const struct user_counts *counts);

#endif
