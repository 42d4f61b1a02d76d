/* INFO with the g.3gpp.mcptt-info package (RFC 6086): what became of an alert. */
#ifndef SERVER_CALL_INFO_H
#define SERVER_CALL_INFO_H

#include "server/call/call.h"

/* Returns the status to answer with. */
int info_on_request(struct leg *leg, const struct message *request);
/* Sends leg->info, once the 200 that announced it has had its ACK. */
void info_advance(struct leg *leg);

#endif
