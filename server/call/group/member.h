/* A member's way into a group call, and out of it. */
#ifndef SERVER_CALL_GROUP_MEMBER_H
#define SERVER_CALL_GROUP_MEMBER_H

#include "server/call/group/internal.h"

#define MEMBER_ROLE "member"

struct member_params {
	const struct group_member *entry; /* in the group */
	const struct authz_party *party;
	const struct initial_invite *invite; /* its own, or NULL for one whom we invite */
	enum audio_protection audio;
	bool is_initiator;
	bool is_required;
};

/* It gets a leg, keys, ports and a record. No dialog yet: member_discard undoes it. */
struct refusal member_add(struct call_member **memberp, struct group_call *gcall,
			  const struct member_params *params);
void member_discard(struct call_member *member);
/* For one that has been loaded. */
void member_count(struct call_member *member);

/* From now on it hears the call. It is released if the media plane cannot take it. */
void member_connect(struct call_member *member);
/* Tells the media plane of a change to its leg. */
void member_update_media(struct call_member *member);
/* While its user is affiliated or, in an emergency, has lost nothing but the profile. */
bool member_may_stay(const struct call_member *member);
/* Ends its leg or, for an initiator who has had no 200, the call. Takes one that has left. */
void member_release(struct call_member *member, enum end_reason reason);

void members_free(struct group_call *gcall);

#endif
