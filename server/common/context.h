/* What the server's services share. It leads to none of them. For the SIP thread. */
#ifndef SERVER_COMMON_CONTEXT_H
#define SERVER_COMMON_CONTEXT_H

#include "lib/base/mailbox.h"
#include "lib/base/table.h"
#include "lib/sip/loop.h"
#include "server/common/certificate.h"
#include "server/common/keys.h"
#include "server/config/config.h"

enum server_state {
	SERVER_STARTING,
	SERVER_RUNNING,
	SERVER_DRAINING, /* takes emergency calls only, and stops after the last call */
	SERVER_STOPPING
};

/* server/server.c fills it in. A reload replaces `config` and `keys`: keep no pointer into them. */
struct context {
	struct config config;
	struct server_keys keys;
	struct certificate_watch certificate;
	enum server_state state;
	int64_t started_ms; /* monotonic */

	struct loop *loop;
	struct mailbox *mailbox;
	struct db *db;
	struct media *media;
	struct stack *stack;
	struct next_hops *next_hops;
	struct overload *overload;
	struct digest *digest;
	struct table traced_users; /* tracing.h */
};

#endif
