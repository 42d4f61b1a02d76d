/* Starting and stopping the operator interface, and what the service manager is told. */
#include "server/admin/admin.h"

#include <errno.h>
#include <stdlib.h>
#include <systemd/sd-daemon.h>

#include "floor/media/media.h"
#include "server/admin/http.h"
#include "server/admin/listener.h"
#include "server/admin/reload.h"
#include "server/admin/watchdog.h"

#define TICK_MS 1000

struct admin {
	struct admin_state state;
	struct tasks tasks;
	struct control_listener *listener;
	struct http *http;

	struct timer tick;
	int64_t tick_ms;
	bool has_watchdog;
	bool media_was_stuck;
};

static void on_tick(struct timer *timer)
{
	struct admin *admin = CONTAINER_OF(timer, struct admin, tick);
	bool media_is_stuck = !media_alive(admin->state.services.context->media);

	timer_start(timer, admin->tick_ms);
	health_heartbeat(&admin->state.health);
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
	timer_init(&admin->tick, admin->state.services.context->loop, on_tick);
	admin->tick_ms = watchdog_interval_ms();
	admin->has_watchdog = admin->tick_ms > 0;
	if (!admin->has_watchdog || admin->tick_ms > TICK_MS)
		admin->tick_ms = TICK_MS;
	timer_start(&admin->tick, admin->tick_ms);
}

static void admin_free(struct admin *admin)
{
	admin->state.stopping = true;
	timer_destroy(&admin->tick);
	listener_free(admin->listener);
	admin->listener = NULL;
	tasks_finish(&admin->tasks);
	http_free(admin->http);
	pthread_mutex_destroy(&admin->state.changing);
	free(admin);
}

static void on_task_ended(struct tasks *tasks)
{
	listener_resume(CONTAINER_OF(tasks, struct admin, tasks)->listener);
}

int admin_start(struct admin **adminp, const struct services *services, bool users_file_refused,
		struct buf *error)
{
	struct admin *admin = calloc(1, sizeof(*admin));

	if (!admin)
		return ENOMEM;
	admin->state.services = *services;
	admin->state.reloads.users_file_refused = users_file_refused;
	health_init(&admin->state.health, services->context);
	tasks_init(&admin->tasks, &admin->state, on_task_ended);
	pthread_mutex_init(&admin->state.changing, NULL);
	start_ticking(admin);

	int err = listener_new(&admin->listener, &admin->tasks, error);

	if (!err && addr_is_set(&services->context->config.metrics.listen))
		err = http_new(&admin->http, &admin->state, error);
	if (err)
		admin_free(admin);
	else
		*adminp = admin;
	return err;
}

void admin_ready(struct admin *admin)
{
	admin->state.ready = true;
	sd_notify(0, "READY=1");
}

void admin_reload(struct admin *admin)
{
	reload_start(&admin->tasks);
}

void admin_stop(struct admin *admin, bool restarting)
{
	if (!admin)
		return;
	/* The new program's READY=1 ends this "reload". */
	if (restarting)
		reload_notify(&admin->state);
	else
		sd_notify(0, "STOPPING=1");
	admin_free(admin);
}
