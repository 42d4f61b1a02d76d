/* The running server, as the operator interface sees it. */
#ifndef SERVER_ADMIN_SERVICES_H
#define SERVER_ADMIN_SERVICES_H

#include "server/common/context.h"

struct services {
	struct context *context;
	struct calls *calls;
	struct alerts *alerts;
	struct registrar *registrar;
	struct group_service *groups;

	/* From now on only emergency calls are taken, and the server stops after the last call. */
	void (*drain)(void *owner);
	/* A reload. Takes both over and leaves them zeroed. ENOMEM: a next hop was left out. */
	int (*apply)(void *owner, struct config *next, struct server_keys *keys);
	void *owner;
};

#endif
