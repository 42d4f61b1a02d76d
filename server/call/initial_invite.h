/* An INVITE outside any dialog that has been admitted, as a call type's `start` gets it. */
#ifndef SERVER_CALL_INITIAL_INVITE_H
#define SERVER_CALL_INITIAL_INVITE_H

#include <string.h>

#include "lib/group/group.h"
#include "server/call/call.h"
#include "server/group/affiliation.h"

struct initial_invite {
	struct calls *calls;
	struct context *context;
	struct request *request; /* NULL once a leg has it, or it has been answered */
	const struct message *message;
	int64_t received_us;
	char id[CALL_ID_SIZE];
	struct bodies bodies;
	bool is_emergency;
	bool asks_priority;           /* it is that, or an imminent-peril call */
	struct identities identities; /* of a client */
	bool was_admitted; /* before now, here or by another node: see calls_retake_invite */
	bool stays_here;   /* whichever node has claimed its group */
	bool from_partner;
	bool from_focus;      /* the partner has the controlling function */
	struct call *session; /* the group call that its Request-URI names, or NULL */

	/* A partner's INVITE comes with these. For a client's, the call type sets them. */
	char caller_id[URI_SIZE];
	char callee_id[URI_SIZE];
	char group_id[URI_SIZE]; /* set by the call type */
};

/*
 * For an INVITE that has waited, or comes from another node, and whose sender is known. Set
 * `calls`, `request`, `received_us`, `id`, `identities` and `stays_here`.
 */
void calls_retake_invite(struct initial_invite *invite);

/* Whether its session type is prearranged or chat. */
static inline bool invite_is_for_group(const struct initial_invite *invite)
{
	const char *session_type = invite->bodies.info.session_type;

	return strcmp(session_type, group_type_names[GROUP_PREARRANGED]) == 0 ||
	       strcmp(session_type, group_type_names[GROUP_CHAT]) == 0;
}

/* Whether it is our user's to a group that is homed at a partner, or that group's to our user. */
static inline bool invite_is_for_partners_group(const struct initial_invite *invite)
{
	const struct mcptt_info *info = &invite->bodies.info;

	return invite_is_for_group(invite) && invite->from_partner == invite->from_focus &&
	       affiliation_group_home(invite->context, invite->from_focus ? info->calling_group_id
									  : info->request_uri);
}

#endif
