#include "lib/sip/session_timer.h"

#include <inttypes.h>

#define MAX_EARLY_BYE_MS 32000

static bool is_too_short(const struct session_policy *policy, const struct session_expires *asked)
{
	return asked->seconds && asked->seconds < policy->min_interval_s;
}

bool session_timer_refuses(const struct session_policy *policy, const struct message *request)
{
	struct session_expires asked = message_session_expires(request);

	return asked.supported && is_too_short(policy, &asked);
}

/* A short interval that could not be refused is not taken up. */
static uint32_t interval_to_grant(const struct session_policy *policy,
				  const struct session_expires *asked)
{
	uint32_t longest_s =
		policy->interval_s > asked->min_seconds ? policy->interval_s : asked->min_seconds;

	if ((!asked->seconds && !asked->supported) || is_too_short(policy, asked))
		return 0;
	if (!policy->interval_s || (asked->seconds && asked->seconds < longest_s))
		return asked->seconds;
	return longest_s;
}

/* RFC 4028 9 */
void session_timer_take_request(struct session_timer *session, const struct session_policy *policy,
				const struct message *request, int64_t now_ms)
{
	struct session_expires asked = message_session_expires(request);

	*session = (struct session_timer){
		.interval_s = interval_to_grant(policy, &asked),
		.we_refresh = !asked.supported || asked.refresher == REFRESHER_UAS ||
			      (asked.refresher == REFRESHER_UNSAID && policy->prefers_to_refresh),
		.peer_supports = asked.supported,
		.refreshed_ms = now_ms,
	};
}

/* RFC 4028 7.2 */
void session_timer_take_response(struct session_timer *session, const struct session_policy *policy,
				 const struct message *response, int64_t now_ms)
{
	struct session_expires granted = message_session_expires(response);

	/* A peer without the extension cannot say so, and the refreshing stays ours. */
	if (granted.seconds || session->peer_supports) {
		session->interval_s =
			is_too_short(policy, &granted) ? policy->min_interval_s : granted.seconds;
		session->we_refresh = granted.refresher != REFRESHER_UAS;
		session->peer_supports = true;
	}
	session->refreshed_ms = now_ms;
}

void session_timer_add_to_request(const struct session_timer *session, struct content *content)
{
	if (session->interval_s)
		content_headerf(content, "Session-Expires", "%" PRIu32 ";refresher=%s",
				session->interval_s, session->we_refresh ? "uac" : "uas");
}

void session_timer_add_to_response(const struct session_timer *session, struct content *content)
{
	if (!session->interval_s)
		return;
	content_headerf(content, "Session-Expires", "%" PRIu32 ";refresher=%s", session->interval_s,
			session->we_refresh ? "uas" : "uac");
	if (session->peer_supports)
		content_header(content, "Require", "timer");
}

int64_t session_timer_refresh_time(const struct session_timer *session)
{
	if (!session->interval_s || !session->we_refresh)
		return INT64_MAX;
	return session->refreshed_ms + (int64_t)session->interval_s * 500;
}

/* RFC 4028 10 */
int64_t session_timer_expiry_time(const struct session_timer *session)
{
	int64_t interval_ms = (int64_t)session->interval_s * 1000;

	if (!interval_ms)
		return INT64_MAX;
	if (!session->we_refresh)
		interval_ms -=
			interval_ms / 3 < MAX_EARLY_BYE_MS ? interval_ms / 3 : MAX_EARLY_BYE_MS;
	return session->refreshed_ms + interval_ms;
}
