/* When a call must be refreshed, or has expired (RFC 4028). */
#ifndef TOOLS_UE_ONNET_SESSION_REFRESH_H
#define TOOLS_UE_ONNET_SESSION_REFRESH_H

#include "lib/sip/loop.h"
#include "lib/sip/session_timer.h"

/* Start from { 0 }. The owner sets up and stops `due`, which runs when either time has come. */
struct session_refresh {
	struct session_timer agreed;
	uint32_t min_se_s; /* that a 422 has named */
	struct timer due;
};

/* Each adds Session-Expires and Min-SE. */
void session_refresh_add_to_invite(const struct session_refresh *refresh, uint32_t asked_s,
				   struct content *content);
void session_refresh_add_to_reinvite(const struct session_refresh *refresh,
				     struct content *content);
/* Whether the response is a 422 that names a longer interval, with which to try again. */
bool session_refresh_take_422(struct session_refresh *refresh, const struct message *response);

/* Each starts the interval: from a 2xx to our INVITE, a request that we accept, or a refusal. */
void session_refresh_take_2xx(struct session_refresh *refresh, const struct message *response);
void session_refresh_accept(struct session_refresh *refresh, const struct message *request,
			    struct content *response);
void session_refresh_postpone(struct session_refresh *refresh);

#endif
