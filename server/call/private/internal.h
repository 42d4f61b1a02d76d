/* A private call has two participants, passes each one's offers to the other, and ends with either.
 */
#ifndef SERVER_CALL_PRIVATE_INTERNAL_H
#define SERVER_CALL_PRIVATE_INTERNAL_H

#include "server/call/participant.h"

#define PRIVATE_SESSION_TYPE "private"

/* The values are stored. */
enum commencement_mode {
	MODE_UNSAID,
	MODE_AUTOMATIC,
	MODE_MANUAL,
	MODE_FORCED
};

/* Each member after the participants is written by the file that it names. */
struct private_call {
	struct call call;
	struct participant caller;
	struct participant callee;

	/* setup.c */
	enum commencement_mode mode;
	const struct participant *first_holder;
	struct onward_invite *onward; /* until it has its body */
	/* answer.c */
	char *charging_vector; /* until the caller has its 200 */
	/* sdp.c */
	uint32_t pck_ids[2];  /* of the end-to-end key, and of the one before it */
	unsigned corrections; /* offers of ours to bring the legs into step, since a party's last */
	/* reinvite.c */
	struct incoming_reinvite *reinvite; /* the one that is being dealt with */
	/* emergency.c */
	const struct participant *cancelled_for; /* whose emergency has just been ended elsewhere */
};

static inline struct private_call *private_call_of(const struct call *call)
{
	return CONTAINER_OF(call, struct private_call, call);
}

static inline bool is_caller(const struct participant *party)
{
	return party == &private_call_of(party->call)->caller;
}

static inline struct participant *other_party(const struct participant *party)
{
	struct private_call *pcall = private_call_of(party->call);

	return is_caller(party) ? &pcall->callee : &pcall->caller;
}

#endif
