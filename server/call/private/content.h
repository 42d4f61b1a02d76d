/* What several of a private call's messages carry from one party to the other. */
#ifndef SERVER_CALL_PRIVATE_CONTENT_H
#define SERVER_CALL_PRIVATE_CONTENT_H

#include "server/call/private/internal.h"

/* The session type and the two parties, as this one is to see them. */
void content_name_parties(const struct participant *to, struct mcptt_info *info);
/* The message's P-Charging-Vector, if it is to go on; else NULL. */
const char *content_charging_vector(const struct private_call *pcall,
				    const struct message *message);

#endif
