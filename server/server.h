/* The running server: its parts, and how it starts, changes and stops. For the SIP thread. */
#ifndef SERVER_SERVER_H
#define SERVER_SERVER_H

#include "lib/base/descriptor_budget.h"
#include "lib/base/mailbox.h"
#include "lib/base/table.h"
#include "lib/sip/loop.h"
#include "server/common/certificate.h"
#include "server/config/config.h"
#include "server/common/keys.h"
#include "server/sip/shedding.h"

enum server_state {
	SERVER_STARTING,
	SERVER_RUNNING,
	SERVER_DRAINING, /* takes emergency calls only, and stops after the last call */
	SERVER_STOPPING
};

/* A reload replaces `config` and `keys`, so keep no pointer into them. */
struct server {
	struct config config;
	struct server_keys keys;
	struct certificate_watch certificate;
	enum server_state state;
	int64_t started_ms;      /* monotonic */
	bool users_file_refused; /* at start-up, and no reload has succeeded since */

	struct descriptor_budget descriptors;
	struct loop *loop;
	struct mailbox *mailbox;
	struct db *db;
	struct media *media;
	struct stack *stack;
	struct shedding shedding;
	struct next_hops *next_hops;
	struct route_names *route_names;
	struct overload *overload;
	struct digest *digest;
	struct registrar *registrar;
	struct calls *calls;

	struct table traced_users; /* server/tracing.h */
	struct watch mail;
	struct timer tick;
	void (*ready)(struct server *server);
};

/*
 * Starts from a zeroed server whose `config` is loaded. `ready` is called from the loop, once the
 * next hops have addresses. After a failure too, call server_free.
 */
int server_start(struct server *server, void (*ready)(struct server *server), struct buf *error);
/*
 * Numbers the run and restores the calls, once nothing else can fail: a service manager repeats a
 * failed start without end, and a CSK or SPK lasts for only so many runs.
 */
void server_begin_run(struct server *server);
void server_free(struct server *server);

/* A reload. Takes both over and leaves them zeroed. ENOMEM: a next hop was left out. */
int server_apply(struct server *server, struct config *next, struct server_keys *keys);

/* Each ends the loop once no call is left. server_stop ends the calls. */
void server_drain(struct server *server);
void server_stop(struct server *server);
/* For call control to say so. */
void server_last_call_gone(struct server *server);

#endif
