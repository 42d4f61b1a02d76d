/* A command that changes users or groups: it fills a plan, which is applied whole. Private to
 * server/admin. */
#ifndef SERVER_ADMIN_EDIT_H
#define SERVER_ADMIN_EDIT_H

#include "db/users_plan.h"
#include "server/admin/task.h"

struct store_edit {
	struct task *task;
	bool of_groups;
	enum db_users_mode mode;
	struct db_users_plan *plan;
	char subject[URI_SIZE]; /* the one user or group that the command names, if any */
};

/* Returns 0, or an errno value with the reason in the task's error. It holds admin->changing. */
typedef int store_edit_fill(struct store_edit *edit);

/* Refuses where a file is the truth. */
void edit_users(struct task *task, enum db_users_mode mode, store_edit_fill *fill);
void edit_groups(struct task *task, enum db_users_mode mode, store_edit_fill *fill);

/* Calls `put` for each document of an import, until one fails. */
int edit_each_document(struct store_edit *edit,
		       int (*put)(struct store_edit *edit, const char *name, json_t *document));

#endif
