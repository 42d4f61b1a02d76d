/* The control socket. Each connection becomes a task. Private to server/admin. */
#ifndef SERVER_ADMIN_LISTENER_H
#define SERVER_ADMIN_LISTENER_H

#include "server/admin/task.h"

struct control_listener;

int listener_new(struct control_listener **listenerp, struct tasks *tasks, struct buf *error);
void listener_free(struct control_listener *listener);
/* Accepts connections again, after a lack of descriptors or too many tasks. Takes NULL. */
void listener_resume(struct control_listener *listener);

#endif
