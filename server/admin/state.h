/* What the parts of the operator interface share. */
#ifndef SERVER_ADMIN_STATE_H
#define SERVER_ADMIN_STATE_H

#include <pthread.h>
#include <stdatomic.h>
#include <sys/queue.h>

#include "server/server.h"

struct admin {
	struct server *server;
	struct listener *listener;
	struct http *http;
	LIST_HEAD(, task) tasks;
	size_t task_count;

	struct timer tick;
	int64_t tick_ms;
	bool has_watchdog;
	bool media_was_stuck;
	_Atomic int64_t heartbeat_ms; /* of the SIP thread */
	_Atomic bool ready;
	_Atomic bool stopping;

	/* Held by a task that reloads or edits users, which may then read server->context.config.
	 */
	pthread_mutex_t changing;
	_Atomic bool reload_waiting; /* one that a signal asked for has not read the files yet */
	_Atomic uint64_t reloads_done;
	_Atomic uint64_t reloads_failed;
};

enum health_part {
	HEALTH_SIP,
	HEALTH_MEDIA,
	HEALTH_STORE,
	HEALTH_TLS, /* only with a certificate */
	HEALTH_PARTS
};

extern const char *const health_part_names[HEALTH_PARTS];
/* How many of them this server has. Safe on any thread. */
enum health_part admin_health_parts(const struct admin *admin);
/* "ok", or the trouble in a word. Safe on any thread. */
const char *admin_health(const struct admin *admin, enum health_part part, bool *healthy);

/* Tell the service manager of a reload. Safe on any thread. */
void admin_notify_reloading(const struct admin *admin);
void admin_notify_reloaded(const struct admin *admin);

/* listener.c: the control socket. */
int listener_new(struct listener **listenerp, struct admin *admin, struct buf *error);
void listener_free(struct listener *listener);
/* Accepts connections again, after a lack of descriptors or too many tasks. */
void listener_resume(struct listener *listener);

/* http.c: /metrics and /healthz. */
int http_new(struct http **httpp, struct admin *admin, struct buf *error);
void http_free(struct http *http);

/* metrics.c, in the Prometheus text format. The second is for any thread, and reads /proc. */
void metrics_write(const struct admin *admin, struct buf *out);
void metrics_write_process(struct buf *out);

#endif
