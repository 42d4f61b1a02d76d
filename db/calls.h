/* Live calls: how many each user has, and the state from which each is rebuilt after a crash. */
#ifndef DB_CALLS_H
#define DB_CALLS_H

#include "db/db.h"

/*
 * Counts a call against both MCPTT IDs until db_call_delete. The id is random, and unique across
 * restarts and machines. A call may have further records, under its id, a '/' and more.
 * Returns 0, EEXIST, ENOMEM, or EADDRNOTAVAIL on a standby.
 */
int db_call_add(struct db *db, const char *id, const char *caller, const char *callee);

/* Stores a copy of an added call's state, in place of the last. Returns 0, ENOENT or ENOMEM. */
int db_call_put(struct db *db, const char *id, const void *state, size_t len);

/* Does nothing if there is none. The state is erased from the files within a few seconds. */
void db_call_delete(struct db *db, const char *id);

unsigned db_call_count(struct db *db, const char *mcptt_id);

/*
 * In a cluster, a call that is added with a group's ID for both names claims that group for this
 * node's address. This gives the other node whose claim was heard of last, or NULL.
 */
const char *db_call_node_of_group(struct db *db, const char *group_id);
/* The other node that has this group call, or NULL. */
const char *db_call_node(struct db *db, const char *id);

/* The server's side of recovery. */
struct db_call_handler {
	/*
	 * Rebuild this call, which is added and counted already. An error has it deleted,
	 * except ENOMEM outside a cluster. If it returns 0, it may have put or deleted this call.
	 */
	int (*adopt)(void *argument, const char *id, const void *state, size_t len);
	/*
	 * Only in a cluster: another node serves this call now. Free it and its ports, and send
	 * nothing. The store has forgotten it already, so db_call_delete does nothing.
	 */
	void (*drop)(void *argument, const char *id);
	void *argument;
	/* Follows the records that were offered together, if any was taken. May be NULL. */
	void (*adopted)(void *argument);
};

/*
 * Call it once, when calls can be served: the run gets its number here (key_epoch.h). Offers each
 * stored call to `adopt` before it returns, and returns how many were taken. In a cluster the
 * handler (which is copied) is also called later, from the mailbox, when this node gains or loses
 * an address.
 */
size_t db_calls_restore(struct db *db, const struct db_call_handler *handler);
/* Afterwards: offers again the calls that there was no memory for. */
size_t db_calls_restore_rest(struct db *db);

#endif
