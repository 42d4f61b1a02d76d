/* Who hears that a user's live records change. */
#ifndef DB_USER_WATCHER_H
#define DB_USER_WATCHER_H

#include <stdbool.h>

struct db_user_watcher {
	/*
	 * Called in the middle of the change, so it may only take note. Unless `is_local`, another
	 * node of the cluster made it.
	 */
	void (*changed)(void *argument, const char *mcptt_id, bool is_local);
	void *argument;
};

#endif
