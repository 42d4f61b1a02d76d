#include "tests/unit/store_node.h"

#include <errno.h>
#include <poll.h>

#include "lib/base/text.h"

#define MAX_NODES 8

static struct node *open_nodes[MAX_NODES];

static struct node **place_of(const struct node *node)
{
	size_t i = 0;

	while (i < MAX_NODES - 1 && open_nodes[i] != node)
		i++;
	assert_ptr_equal(open_nodes[i], node);
	return &open_nodes[i];
}

void nodes_deliver(void)
{
	struct pollfd fds[MAX_NODES];

	for (size_t i = 0; i < MAX_NODES; i++)
		fds[i] = (struct pollfd){ open_nodes[i] ? mailbox_fd(open_nodes[i]->mailbox) : -1,
					  POLLIN, 0 };
	poll(fds, MAX_NODES, 5);
	for (size_t i = 0; i < MAX_NODES; i++)
		if (open_nodes[i])
			mailbox_deliver(open_nodes[i]->mailbox);
}

void node_init(struct node *node)
{
	static int count;
	char name[32];

	*node = (struct node){ 0 };
	text_format(name, sizeof(name), "%d.db", ++count);
	text_copy(node->path, sizeof(node->path), sample_path(name));
}

int node_try_open(struct node *node)
{
	bool clustered = node->cluster.redis || node->cluster.sentinels.count;
	struct db_settings settings = { node->path, REALM, clustered ? &node->cluster : NULL };

	node_stop(node);
	assert_int_equal(mailbox_new(&node->mailbox), 0);
	*place_of(NULL) = node;
	return db_open(&node->db, &settings, node->mailbox, &node->error);
}

static int adopt(void *argument, const char *id, const void *state, size_t len)
{
	struct node *node = argument;
	char text[200];

	text_format(text, sizeof(text), "%s=%.*s", id, (int)len, (const char *)state);
	assert_int_equal(text_list_add(&node->adopted, text), 0);
	return node->refuses_calls ? EINVAL : 0;
}

static void drop(void *argument, const char *id)
{
	struct node *node = argument;

	assert_int_equal(text_list_add(&node->dropped, id), 0);
	db_call_delete(node->db, id);
}

size_t node_start(struct node *node)
{
	if (node_try_open(node) != 0)
		fail_msg("%s", buf_text(&node->error));
	return db_calls_restore(node->db, &(struct db_call_handler){ adopt, drop, node, NULL });
}

void node_stop(struct node *node)
{
	if (!node->mailbox)
		return;
	db_close(node->db);
	mailbox_free(node->mailbox);
	*place_of(node) = NULL;
	node->db = NULL;
	node->mailbox = NULL;
	buf_free(&node->error);
	text_list_free(&node->adopted);
	text_list_free(&node->dropped);
}

size_t node_restart(struct node *node)
{
	node_stop(node);
	return node_start(node);
}

struct syncing {
	struct db_waiter waiter;
	int err;
};

static void on_synced(struct db_waiter *waiter, int err)
{
	CONTAINER_OF(waiter, struct syncing, waiter)->err = err;
}

int node_sync(struct node *node)
{
	struct syncing syncing = { .err = EINPROGRESS };

	db_sync(node->db, &syncing.waiter, on_synced);
	assert_int_equal(syncing.err, EINPROGRESS);
	assert_soon(syncing.err != EINPROGRESS);
	return syncing.err;
}

void node_flush(struct node *node)
{
	assert_soon(node_sync(node) == 0);
}

struct db_stats node_stats(const struct node *node)
{
	struct db_stats stats;

	db_get_stats(node->db, &stats);
	return stats;
}

struct db_users_plan *node_plan(struct node *node, enum db_users_mode mode)
{
	struct db_users_settings settings = { .mode = mode, .domain = REALM };
	struct db_users_plan *plan = NULL;

	buf_free(&node->error);
	assert_int_equal(db_users_plan_new(&plan, node->db, &settings, &node->error), 0);
	return plan;
}

void node_load_users(struct node *node, const char *json)
{
	const char *path = sample_json("users.json", json);
	struct db_users_plan *plan;

	if (db_users_come_from(node->db, path))
		return;
	plan = node_plan(node, DB_USERS_REPLACE);
	if (db_users_plan_put_file(plan, path) != 0 || db_users_plan_finish(plan) != 0 ||
	    db_users_apply_now(node->db, plan, &node->error) != 0)
		fail_msg("%s", buf_text(&node->error));
	db_users_plan_free(plan);
}

struct db_binding binding_of(const char *user, const char *client_id)
{
	return (struct db_binding){ .public_id = user,
				    .client_id = client_id,
				    .mcptt_id = user,
				    .registered_ms = clock_wall_ms(),
				    .expires_ms = clock_wall_ms() + 3600000 };
}

void node_bind(struct node *node, const char *user, const char *client_id)
{
	struct db_binding binding = binding_of(user, client_id);

	assert_int_equal(db_binding_put(node->db, &binding), 0);
}

void node_add_call(struct node *node, const char *id, const char *caller, const char *callee,
		   const char *state)
{
	assert_int_equal(db_call_add(node->db, id, caller, callee), 0);
	assert_int_equal(db_call_put(node->db, id, state, strlen(state)), 0);
}
