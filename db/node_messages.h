/*
 * Messages between the nodes of a cluster. Redis passes them on and keeps none, so one may be lost.
 * A message arrives after every change to a call that reached Redis before it, from whichever node.
 */
#ifndef DB_NODE_MESSAGES_H
#define DB_NODE_MESSAGES_H

#include "db/db.h"
#include "lib/wire/span.h"

struct node_message {
	const char *node; /* the address that it goes to, or comes from */
	const char *id;   /* it replaces one with this id that has not left yet */
	struct span body;
};

/* Only in a cluster. With a NULL `node` it goes to this node. */
void db_node_message_send(struct db *db, const struct node_message *message);
/* If it has not left yet. */
void db_node_message_withdraw(struct db *db, const char *id);

/* The message lasts for the call. `node` is NULL if this node sent it. */
typedef void node_message_fn(void *argument, const struct node_message *message);
/* `received` is called from the mailbox, and never on a standby. NULL ends that. */
void db_node_messages_watch(struct db *db, node_message_fn *received, void *argument);

#endif
