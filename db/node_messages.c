#include "db/node_messages.h"

#include <errno.h>
#include <string.h>

#include "db/cluster/cluster.h"
#include "db/internal.h"

struct node_message_watcher {
	struct cluster *cluster;
	node_message_fn *received;
	void *argument;
};

/* A message is never held in memory. */
static int refuse_link(UNUSED void *state, UNUSED struct record *record,
		       UNUSED struct fields *fields)
{
	return EINVAL;
}

static int deliver(struct records *records, const struct record_data *data)
{
	const struct node_message_watcher *watcher = records->states[KIND_NODE_MESSAGE];
	struct fields fields = { data->value, data->len, false };
	const char *to = fields_text(&fields);
	const char *from = fields_text(&fields);

	if (fields.failed)
		return EINVAL;
	if (!watcher->received || cluster_is_standby(watcher->cluster) ||
	    cluster_is_deposed(watcher->cluster) ||
	    strcmp(to, cluster_address(watcher->cluster)) != 0)
		return 0;
	watcher->received(watcher->argument,
			  &(struct node_message){ .node = strcmp(from, to) != 0 ? from : NULL,
						  .id = data->key,
						  .body = { fields.next, fields.left } });
	return 0;
}

const struct record_type node_messages_type = {
	.size = sizeof(struct record),
	.state_size = sizeof(struct node_message_watcher),
	.link = refuse_link,
	.apply_remote = deliver,
};

static void post(struct db *db, const char *id, const char *value, size_t len)
{
	struct record_data data = { KIND_NODE_MESSAGE, id, value, len,
				    cluster_lease_epoch(db->cluster) };

	/* A withdrawal must also reach a batch that is to be tried again. */
	journal_add(&db->journal, &data, value != NULL);
}

void db_node_message_send(struct db *db, const struct node_message *message)
{
	const char *own = cluster_address(db->cluster);
	struct buf value = { 0 };

	fields_add_text(&value, message->node ? message->node : own);
	fields_add_text(&value, own);
	if (message->body.len)
		buf_add(&value, message->body.data, message->body.len);
	if (!value.failed)
		post(db, message->id, value.data, value.len);
	journal_wake(&db->journal);
	buf_free(&value);
}

void db_node_message_withdraw(struct db *db, const char *id)
{
	post(db, id, NULL, 0);
}

void db_node_messages_watch(struct db *db, node_message_fn *received, void *argument)
{
	struct node_message_watcher *watcher = db->records.states[KIND_NODE_MESSAGE];

	*watcher = (struct node_message_watcher){ db->cluster, received, argument };
}
