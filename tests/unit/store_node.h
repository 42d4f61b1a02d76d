/* A store with its mailbox, standing in for a daemon. Its files are among the samples. */
#ifndef TESTS_UNIT_STORE_NODE_H
#define TESTS_UNIT_STORE_NODE_H

#include <limits.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "db/bindings.h"
#include "db/calls.h"
#include "db/emergencies.h"
#include "db/users_plan.h"
#include "lib/base/clock.h"
#include "tests/unit/sample_files.h"

#define REALM "example.org"
#define ANA "sip:ana@example.org"
#define BEN "sip:ben@example.org"
#define CAT "sip:cat@example.org"
#define PATIENCE_MS 20000

struct node {
	char path[PATH_MAX];
	struct db_cluster cluster; /* used if it names a server */
	struct mailbox *mailbox;
	struct db *db;
	struct buf error;

	struct text_list adopted; /* "ID=STATE" */
	struct text_list dropped;
	bool refuses_calls;
};

/* Gives it a database file that does not exist yet. */
void node_init(struct node *node);
/* Returns what db_open does. */
int node_try_open(struct node *node);
/* Opens, and restores the calls. Returns how many. */
size_t node_start(struct node *node);
/* Does nothing if it is not open. */
void node_stop(struct node *node);
size_t node_restart(struct node *node);

/* Returns what db_sync reports. */
int node_sync(struct node *node);
/* Until it succeeds: on a busy machine it may time out. */
void node_flush(struct node *node);
struct db_stats node_stats(const struct node *node);

/* A users file, with ' for ". */
struct db_users_plan *node_plan(struct node *node, enum db_users_mode mode);
void node_load_users(struct node *node, const char *json);

/* Valid for an hour. The public identity is the MCPTT ID. */
struct db_binding binding_of(const char *user, const char *client_id);
void node_bind(struct node *node, const char *user, const char *client_id);
void node_add_call(struct node *node, const char *id, const char *caller, const char *callee,
		   const char *state);

/* Waits briefly for mail, and delivers it to every open node. */
void nodes_deliver(void);

#define assert_soon(condition)                                                                     \
	for (int64_t until_ms = clock_mono_ms() + PATIENCE_MS; !(condition); nodes_deliver())      \
		if (clock_mono_ms() > until_ms)                                                    \
	fail_msg("never true: %s", #condition)

#endif
