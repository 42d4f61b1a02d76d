/* What a call in a partner's group has besides its two legs. */
#ifndef SERVER_CALL_PARTNER_GROUP_INTERNAL_H
#define SERVER_CALL_PARTNER_GROUP_INTERNAL_H

#include "lib/group/group.h"
#include "server/alert/rules.h"
#include "server/call/relay/relay_call.h"

/* The leg to the partner has the group ID for its user. */
#define ROLE_MEMBER "member"
#define ROLE_PARTNER "partner"

/* Each part is written by the file that it names. */
struct partner_group_call {
	struct relay_call relay;

	/* setup.c */
	enum group_type type;
	bool is_broadcast;
	char *calling_user; /* of the initial INVITE */
	char *client_id;    /* of the member's device, as the partner knows it */
	bool affiliates;    /* implicitly, once the partner accepts */

	/* emergency.c: of the INVITE or re-INVITE that was checked last */
	struct group_ruling ruling;
	char *organization;
	char *alerting_user;
	char *location;

	/* session.c */
	char *partner_session; /* its session identity, until the store has it */
};

static inline struct partner_group_call *partner_group_call_of(const struct call *call)
{
	return CONTAINER_OF(call, struct partner_group_call, relay.call);
}

static inline bool is_partner(const struct participant *party)
{
	return party->leg->peer == PEER_PARTNER;
}

static inline struct participant *our_member(const struct call *call)
{
	struct relay_call *relay = relay_call_of(call);

	return is_partner(&relay->caller) ? &relay->callee : &relay->caller;
}

#endif
