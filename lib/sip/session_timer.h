/* The session timer of one dialog (RFC 4028). It is plain data; times are monotonic milliseconds.
 */
#ifndef LIB_SIP_SESSION_TIMER_H
#define LIB_SIP_SESSION_TIMER_H

#include "lib/sip/message.h"

/* Start from { 0 }. */
struct session_timer {
	uint32_t interval_s; /* 0: none */
	bool we_refresh;
	bool peer_supports;
	int64_t refreshed_ms;
};

struct session_policy {
	uint32_t interval_s; /* the longest that we grant; 0 to grant just what is asked */
	uint32_t min_interval_s;
	bool prefers_to_refresh; /* where a request leaves the choice to us */
};

/* Whether the request is to get 422. */
bool session_timer_refuses(const struct session_policy *policy, const struct message *request);

/* Each starts the interval anew: for a request that is being accepted, and for a 2xx to ours. */
void session_timer_take_request(struct session_timer *session, const struct session_policy *policy,
				const struct message *request, int64_t now_ms);
void session_timer_take_response(struct session_timer *session, const struct session_policy *policy,
				 const struct message *response, int64_t now_ms);

void session_timer_add_to_request(const struct session_timer *session, struct content *content);
void session_timer_add_to_response(const struct session_timer *session, struct content *content);

/* INT64_MAX if there is no such time. */
int64_t session_timer_refresh_time(const struct session_timer *session);
int64_t session_timer_expiry_time(const struct session_timer *session);

#endif
