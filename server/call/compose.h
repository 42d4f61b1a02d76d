/* The headers and bodies that several of a call's messages share (TS 24.379 6.3.2, 6.3.3). */
#ifndef SERVER_CALL_COMPOSE_H
#define SERVER_CALL_COMPOSE_H

#include "server/call/call.h"

/* The session identity as Contact, and who we are. */
void compose_contact(const struct leg *leg, struct content *content);
/* The same, and what we can do: for an INVITE, an UPDATE or the 200 to one. */
void compose_dialog_headers(const struct leg *leg, struct content *content);
/* What makes the core route an initial INVITE as MCPTT. */
void compose_service_headers(struct content *content);
/* A call that has never had emergency priority carries no Resource-Priority. */
void compose_priority(const struct call *call, bool raised, struct content *content);

/* The session type and the parties, as this leg is to see them. */
void compose_parties(const struct leg *leg, struct mcptt_info *info);
/* Each part may be NULL. */
void compose_body(struct content *content, const char *sdp, const struct mcptt_info *info,
		  const struct part *location);

/* What goes on from one party's refusal to the other. */
void compose_relayed_refusal(const struct message *response, struct content *content);

#endif
