/* Service authorisation (TS 24.379 7.3): REGISTER and PUBLISH make and end bindings. */
#ifndef SERVER_ACCESS_REGISTRAR_H
#define SERVER_ACCESS_REGISTRAR_H

#include "server/access/refusal_cause.h"
#include "server/server.h"
#include "lib/sip/request.h"

int registrar_new(struct registrar **registrarp, struct server *server);
/* Requests that still wait get 503. */
void registrar_free(struct registrar *registrar);

void registrar_take(struct registrar *registrar, struct request *request);
/* About once a second. */
void registrar_tick(struct registrar *registrar);
/* Takes the user from each binding that the configuration does not allow. */
void registrar_apply_policy(struct registrar *registrar);

void registrar_count_refusal(struct registrar *registrar, enum refusal_cause cause);
/* Indexed by enum refusal_cause. */
const uint64_t *registrar_refusals(const struct registrar *registrar);

#endif
