/* The running server: its parts, and how it starts, changes and stops. For the SIP thread. */
#ifndef SERVER_SERVER_H
#define SERVER_SERVER_H

#include "lib/base/descriptor_budget.h"
#include "server/admin/services.h"
#include "server/common/context.h"
#include "server/sip/shedding.h"

struct server {
	struct context context;
	bool users_file_refused; /* at start-up */

	struct descriptor_budget descriptors;
	struct shedding shedding;
	struct route_names *route_names;
	struct registrar *registrar;
	struct group_service *groups;
	struct calls *calls;
	struct alerts *alerts;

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

/* For the operator interface, once the server has started. */
struct services server_services(struct server *server);

/* Ends the calls, and then the loop. */
void server_stop(struct server *server);

#endif
