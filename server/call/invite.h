/* The INVITE to the callee or its partner server, and what comes back before the answer. */
#ifndef SERVER_CALL_INVITE_H
#define SERVER_CALL_INVITE_H

#include "server/call/call.h"

struct bodies;
struct invitation;

/* The IP family of the next hop that would be tried first now, or AF_UNSPEC if there is none. */
int invite_hop_family(const struct call *call);
/* Writes the INVITE's headers. */
int invite_prepare(struct call *call, const struct invitation *invitation);
/* The callee leg's offer, and what goes on of the caller's bodies. */
int invite_write_body(struct call *call, const struct bodies *received);
void invite_start(struct call *call);
void invite_on_response(struct call *call, const struct message *response);
/* Gives up on a silent hop or callee. Returns when it would. */
int64_t invite_advance(struct call *call, int64_t now_ms);

/* Adds what the callee's 200 said that is for the caller. */
void invite_add_to_answer(const struct call *call, struct content *content);
void invite_forget(struct call *call);

#endif
