/*
 * What operators and service managers talk to: the control socket, reload, metrics and sd_notify.
 * Every function is for the SIP thread.
 */
#ifndef SERVER_ADMIN_ADMIN_H
#define SERVER_ADMIN_ADMIN_H

#include <stdbool.h>

#include "lib/base/buf.h"
#include "server/admin/services.h"

struct admin;

/*
 * Opens the control socket and the metrics port. The rest of the server must be running.
 * `users_file_refused` is what users_file_load found.
 */
int admin_start(struct admin **adminp, const struct services *services, bool users_file_refused,
		struct buf *error);

/* Tells the service manager that start-up is complete. */
void admin_ready(struct admin *admin);

/* Starts a reload in the background. Its outcome goes to the log. */
void admin_reload(struct admin *admin);

/*
 * Call it after the event loop has ended, and before any other part of the server is freed: it
 * delivers the mailbox until the requests under way are answered. `restarting` says that the
 * process is about to execute itself again. Accepts NULL.
 */
void admin_stop(struct admin *admin, bool restarting);

#endif
