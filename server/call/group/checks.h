/*
 * Whether an INVITE may start or join a group's call: the checks of the originating participating
 * function (TS 24.379 10.1.1.3.1.1) and of the controlling function (10.1.1.4.2, 10.1.2.4.1.1).
 */
#ifndef SERVER_CALL_GROUP_CHECKS_H
#define SERVER_CALL_GROUP_CHECKS_H

#include "server/call/group/emergency.h"
#include "server/call/initial_invite.h"
#include "server/group/affiliation.h"

/* What the checks find out. Its pointers last until the return to the event loop. */
struct group_request {
	struct initial_invite *invite;
	struct authz_party caller; /* all zero for a partner's user */
	struct group_client client;
	const struct group *group;
	const struct group_member *member;
	struct group_call *running; /* or NULL */
	enum audio_protection audio;
	struct emergency_invite emergency;
	struct call_member *preempted; /* who makes room for it, or NULL */
	bool affiliates;               /* implicitly, once it is accepted */
};

/* Start from the invite alone. It changes nothing. */
struct refusal group_check_invite(struct group_request *request);
/* Those of its checks that work without a SIP message. Start from the invite, caller and client. */
struct refusal group_check_call_limit(const struct group_request *request);
struct refusal group_check_member(struct group_request *request);
struct refusal group_check_place(struct group_request *request);

/* Those that also apply to a partner's group. The first sets `caller`, and includes the second. */
struct refusal group_check_originating(struct group_request *request);
struct refusal group_check_codec(const struct initial_invite *invite);

/* Whether one more may be invited, or join. */
bool group_call_has_room(const struct group_call *gcall, const struct group *group);

#endif
