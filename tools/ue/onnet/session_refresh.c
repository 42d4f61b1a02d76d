#include "tools/ue/onnet/session_refresh.h"

#include "lib/base/clock.h"
#include "tools/ue/handset/handset.h"

/* TS 24.379 6.2.3.1.1: a client that answers does the refreshing. */
static const struct session_policy policy = { .prefers_to_refresh = true };

static void schedule(struct session_refresh *refresh)
{
	timer_start_at(&refresh->due, earlier(session_timer_refresh_time(&refresh->agreed),
					      session_timer_expiry_time(&refresh->agreed)));
}

static void add_min_se(const struct session_refresh *refresh, struct content *content)
{
	if (refresh->min_se_s)
		content_headerf(content, "Min-SE", "%u", refresh->min_se_s);
}

void session_refresh_add_to_invite(const struct session_refresh *refresh, uint32_t asked_s,
				   struct content *content)
{
	content_headerf(content, "Session-Expires", "%u",
			asked_s > refresh->min_se_s ? asked_s : refresh->min_se_s);
	add_min_se(refresh, content);
}

void session_refresh_add_to_reinvite(const struct session_refresh *refresh, struct content *content)
{
	session_timer_add_to_request(&refresh->agreed, content);
	add_min_se(refresh, content);
}

bool session_refresh_take_422(struct session_refresh *refresh, const struct message *response)
{
	uint32_t min_se_s = message_session_expires(response).min_seconds;

	if (message_status(response) != 422 || min_se_s <= refresh->min_se_s)
		return false;
	refresh->min_se_s = min_se_s;
	if (refresh->agreed.interval_s)
		refresh->agreed.interval_s = min_se_s;
	return true;
}

void session_refresh_take_2xx(struct session_refresh *refresh, const struct message *response)
{
	session_timer_take_response(&refresh->agreed, &policy, response, clock_mono_ms());
	schedule(refresh);
}

void session_refresh_accept(struct session_refresh *refresh, const struct message *request,
			    struct content *response)
{
	session_timer_take_request(&refresh->agreed, &policy, request, clock_mono_ms());
	session_timer_add_to_response(&refresh->agreed, response);
	schedule(refresh);
}

void session_refresh_postpone(struct session_refresh *refresh)
{
	refresh->agreed.refreshed_ms = clock_mono_ms();
	schedule(refresh);
}
