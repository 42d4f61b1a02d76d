/* Service authorisation (TS 24.379 7.3): REGISTER and PUBLISH make and end bindings. */
#ifndef SERVER_ACCESS_REGISTRAR_H
#define SERVER_ACCESS_REGISTRAR_H

#include "lib/sip/request.h"
#include "server/access/device_watcher.h"
#include "server/access/refusal_cause.h"
#include "server/common/context.h"

struct registrar;

int registrar_new(struct registrar **registrarp, struct context *context,
		  struct device_watcher watcher);
/* Requests that still wait get 503. */
void registrar_free(struct registrar *registrar);

void registrar_take_register(struct registrar *registrar, struct request *request);
void registrar_take_publish(struct registrar *registrar, struct request *request);
/* About once a second. */
void registrar_tick(struct registrar *registrar);
/* Takes the user from each binding that the configuration does not allow. */
void registrar_apply_policy(struct registrar *registrar);

/* Indexed by enum refusal_cause. */
const uint64_t *registrar_refusals(const struct registrar *registrar);

#endif
