/* Whether each part of the server works. For any thread. Private to server/admin. */
#ifndef SERVER_ADMIN_HEALTH_H
#define SERVER_ADMIN_HEALTH_H

#include "server/common/context.h"

enum health_part {
	HEALTH_SIP,
	HEALTH_MEDIA,
	HEALTH_STORE,
	HEALTH_TLS, /* only with a certificate */
	HEALTH_PARTS
};

extern const char *const health_part_names[HEALTH_PARTS];

struct health {
	const struct context *context;
	_Atomic int64_t heartbeat_ms;
};

void health_init(struct health *health, const struct context *context);
/* From the SIP thread, at least once a second. */
void health_heartbeat(struct health *health);

/* How many of the parts this server has. */
enum health_part health_part_count(const struct health *health);
/* "ok", or what is wrong, such as "stuck". */
const char *health_of(const struct health *health, enum health_part part, bool *healthy);

#endif
