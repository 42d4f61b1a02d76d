#include "server/admin/health.h"

#include "floor/media/media.h"
#include "lib/base/clock.h"

#define HEARTBEAT_LATE_MS 5000

const char *const health_part_names[HEALTH_PARTS] = { "sip", "media", "store", "tls" };

void health_init(struct health *health, const struct context *context)
{
	health->context = context;
	health_heartbeat(health);
}

void health_heartbeat(struct health *health)
{
	health->heartbeat_ms = clock_mono_ms();
}

enum health_part health_part_count(const struct health *health)
{
	return health->context->certificate.expiry_ms ? HEALTH_PARTS : HEALTH_TLS;
}

static const char *tls_health(const struct health *health, bool *healthy)
{
	enum certificate_state state =
		certificate_state(&health->context->certificate, clock_wall_ms());

	*healthy = state != CERTIFICATE_EXPIRED;
	if (state == CERTIFICATE_EXPIRING)
		return "expiring";
	return *healthy ? "ok" : "expired";
}

const char *health_of(const struct health *health, enum health_part part, bool *healthy)
{
	if (part == HEALTH_TLS)
		return tls_health(health, healthy);
	if (part == HEALTH_SIP)
		*healthy = clock_mono_ms() - health->heartbeat_ms <= HEARTBEAT_LATE_MS;
	else if (part == HEALTH_MEDIA)
		*healthy = media_alive(health->context->media);
	else
		*healthy = db_healthy(health->context->db);
	if (*healthy)
		return "ok";
	return part == HEALTH_STORE ? "failing" : "stuck";
}
