/* Our own re-INVITE or UPDATE in an established dialog. */
#ifndef SERVER_CALL_ANNOUNCE_H
#define SERVER_CALL_ANNOUNCE_H

#include "server/call/call.h"

/* Adds the dialog's own headers to the content, and sends it. */
int announce_send(struct leg *leg, enum errand errand, struct content *content);
void announce_withdraw(struct leg *leg);
void announce_on_response(struct leg *leg, const struct message *response);

/* Announces, refreshes or gives up, as is due. Returns when something next will be. */
int64_t announce_advance(struct leg *leg, int64_t now_ms);

#endif
