/*
 * /metrics and /healthz, on libmicrohttpd's thread, so that they answer when another is stuck.
 * Private to server/admin.
 */
#ifndef SERVER_ADMIN_HTTP_H
#define SERVER_ADMIN_HTTP_H

#include "server/admin/state.h"

struct http;

int http_new(struct http **httpp, const struct admin_state *admin, struct buf *error);
void http_free(struct http *http);

#endif
