/* Starting and stopping the operator interface, health, and the service manager. */
#include "server/admin/admin.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "floor/media.h"
#include "lib/base/clock.h"
#include "server/admin/commands.h"
#include "server/admin/watchdog.h"

#define TICK_MS 1000
#define HEARTBEAT_LATE_MS 5000

const char *const health_part_names[HEALTH_PARTS] = { "sip", "media", "store", "tls" };

enum health_part admin_health_parts(const struct admin *admin)
{
	return admin->server->certificate.expiry_ms ? HEALTH_PARTS : HEALTH_TLS;
}

static const char *tls_health(const struct admin *admin, bool *healthy)
{
	enum certificate_state state =
		certificate_state(&admin->server->certificate, clock_wall_ms());

	*healthy = state != CERTIFICATE_EXPIRED;
	if (state == CERTIFICATE_EXPIRING)
		return "expiring";
	return *healthy ? "ok" : "expired";
}

const char *admin_health(const struct admin *admin, enum health_part part, bool *healthy)
{
	if (part == HEALTH_TLS)
		return tls_health(admin, healthy);
	if (part == HEALTH_SIP)
		*healthy = clock_mono_ms() - admin->heartbeat_ms <= HEARTBEAT_LATE_MS;
	else if (part == HEALTH_MEDIA)
		*healthy = media_alive(admin->server->context.media);
	else
		*healthy = db_healthy(admin->server->context.db);
	if (*healthy)
		return "ok";
	return part == HEALTH_STORE ? "failing" : "stuck";
}

static void on_tick(struct timer *timer)
{
	struct admin *admin = CONTAINER_OF(timer, struct admin, tick);
	bool media_is_stuck = !media_alive(admin->server->context.media);

	timer_start(timer, admin->tick_ms);
	admin->heartbeat_ms = clock_mono_ms();
	if (media_is_stuck && !admin->media_was_stuck)
		log_event(LEVEL_ERROR, "thread_stuck", LOG_TEXT("thread", "media"));
	admin->media_was_stuck = media_is_stuck;
	/* A failing store is no reason to be killed: that would lose the calls it has not stored.
	 */
	if (admin->has_watchdog && !media_is_stuck)
		sd_notify(0, "WATCHDOG=1");
	listener_resume(admin->listener);
}

static void start_ticking(struct admin *admin)
{
	timer_init(&admin->tick, admin->server->context.loop, on_tick);
	admin->tick_ms = watchdog_interval_ms();
	admin->has_watchdog = admin->tick_ms > 0;
	if (!admin->has_watchdog || admin->tick_ms > TICK_MS)
		admin->tick_ms = TICK_MS;
	admin->heartbeat_ms = clock_mono_ms();
	timer_start(&admin->tick, admin->tick_ms);
}

static void admin_free(struct admin *admin)
{
	admin->stopping = true;
	timer_destroy(&admin->tick);
	listener_free(admin->listener);
	admin->listener = NULL;
	tasks_finish(admin);
	http_free(admin->http);
	pthread_mutex_destroy(&admin->changing);
	free(admin);
}

int admin_start(struct admin **adminp, struct server *server, struct buf *error)
{
	struct admin *admin = calloc(1, sizeof(*admin));

	if (!admin)
		return ENOMEM;
	admin->server = server;
	pthread_mutex_init(&admin->changing, NULL);
	start_ticking(admin);

	int err = listener_new(&admin->listener, admin, error);

	if (!err && addr_is_set(&server->context.config.metrics.listen))
		err = http_new(&admin->http, admin, error);
	if (err)
		admin_free(admin);
	else
		*adminp = admin;
	return err;
}

void admin_ready(struct admin *admin)
{
	admin->ready = true;
	sd_notify(0, "READY=1");
}

void admin_notify_reloading(const struct admin *admin)
{
	if (admin->ready)
		sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%" PRId64, clock_mono_us());
}

void admin_notify_reloaded(const struct admin *admin)
{
	if (admin->ready && !admin->stopping)
		sd_notify(0, "READY=1");
}

void admin_reload(struct admin *admin)
{
	if (atomic_exchange(&admin->reload_waiting, true))
		return;

	int err = task_start(admin, -1, command_reload);

	if (err) {
		admin->reload_waiting = false;
		reload_report_failure(admin, strerror(err));
	}
}

void admin_stop(struct admin *admin, bool restarting)
{
	if (!admin)
		return;
	/* The new program's READY=1 ends this "reload". */
	if (restarting)
		admin_notify_reloading(admin);
	else
		sd_notify(0, "STOPPING=1");
	admin_free(admin);
}
