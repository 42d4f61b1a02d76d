/*
 * Who is affiliated to which group (TS 24.379 9). The answers are worked out from the bindings,
 * the groups and the lists that clients have published, so they are never behind the store.
 * Identities are normalized.
 */
#ifndef SERVER_GROUP_AFFILIATION_H
#define SERVER_GROUP_AFFILIATION_H

#include "db/bindings.h"
#include "server/common/context.h"
#include "server/common/refusal.h"

/* A client: a device of one of our users, or else one that a partner names. */
struct group_client {
	const char *mcptt_id;
	const struct db_binding *binding; /* NULL for a partner's user */
	const char *client_id;            /* of a partner's user; NULL or "" stands for any */
};

/* The partner at which the group is homed, or NULL. */
const struct config_partner *affiliation_group_home(const struct context *context,
						    const char *group_id);
/* The client ID under which a partner is told of this device. It is the store's. */
const char *affiliation_client_id(struct context *context, const struct db_binding *device);

/* The group is one of ours, or for a user of ours one that is homed at a partner. */
bool affiliation_holds(struct context *context, const struct group_client *client,
		       const char *group_id);

/*
 * Of the user's devices that are affiliated to the group, the designated one, else the most
 * recently registered. NULL if there is none.
 */
const struct db_binding *affiliation_choose_device(struct context *context, const char *mcptt_id,
						   const char *group_id);

/*
 * Calls `visit` once for each affiliated member of a group of ours, with the device that
 * affiliation_choose_device gives, or NULL for a partner's user. It must change no binding.
 */
void affiliation_visit_members(struct context *context, const char *group_id,
			       void (*visit)(void *arg, const char *mcptt_id,
					     const struct db_binding *device),
			       void *arg);

/*
 * Implicit affiliation, by a chat call, an emergency or an alert (9.2.2.2.12). The check gives
 * 486 with warning 102 if that would exceed the user's N2, and changes nothing. Affiliate once the
 * request is accepted; a request with priority may go without the check. Both leave it to the
 * caller to refuse a non-member, and do nothing for a client that is affiliated.
 */
struct refusal affiliation_check_implicit(struct context *context,
					  const struct group_client *client, const char *group_id);
/* Returns 0, ENOMEM, or ENOSPC at the limits of db/affiliations.h. */
int affiliation_add_implicit(struct context *context, const struct group_client *client,
			     const char *group_id);

/* For the operator. */
struct affiliation_row {
	const char *mcptt_id;
	const char *group_id;
	const char *client_id; /* or "" */
	const char *status;    /* as in a NOTIFY */
	const char *source;    /* "published", "implicit" or "partner" */
};

/* Visits each group of each of the user's clients. */
void affiliation_list(struct context *context, const char *mcptt_id,
		      void (*visit)(void *arg, const struct affiliation_row *row), void *arg);

/* Valid during the callback. */
struct affiliation_event {
	const char *group_id; /* ours or a partner's */
	const char *mcptt_id;
	const struct db_binding *device; /* to invite; NULL for a partner's user, and on leaving */
	bool is_local;                   /* it did not come from another node of the cluster */
};

/* Called from the event loop, never from a function above, and on every node of a cluster. */
struct affiliation_handler {
	/* The user's first client has affiliated, or an affiliated device has registered anew. */
	void (*affiliated)(void *owner, const struct affiliation_event *event);
	/* The last has left or logged off, or the member or the group is removed or disabled. */
	void (*deaffiliated)(void *owner, const struct affiliation_event *event);
	void *owner;
};

#endif
