/* A PUBLISH or an initial SUBSCRIBE, with the user that it comes from. */
#ifndef SERVER_GROUP_REQUESTER_H
#define SERVER_GROUP_REQUESTER_H

#include "db/bindings.h"
#include "server/common/bodies.h"
#include "server/common/context.h"

struct requester {
	struct context *context;
	struct request *request;
	const struct message *message;
	struct bodies bodies;
	char mcptt_id[URI_SIZE];
	const struct db_binding *binding; /* NULL if a partner speaks for its user */
	const char *resource;             /* mcptt-request-uri, or else the user */
};

/*
 * False if the request has been challenged or refused. Otherwise it has a transaction, and `bodies`
 * is to be freed.
 */
bool requester_identify(struct requester *requester, struct context *context,
			struct request *request);

#endif
