#include "server/call/session_timer.h"

#include <inttypes.h>

#include "lib/base/clock.h"

#define MAX_EARLY_BYE_MS 32000

static bool is_too_short(const struct config *config, const struct session_expires *asked)
{
	return asked->seconds && asked->seconds < config->sip.min_session_expires_ms / 1000;
}

struct refusal session_check_request(const struct config *config, const struct message *request)
{
	struct session_expires asked = message_session_expires(request);

	if (asked.supported && is_too_short(config, &asked))
		return REFUSAL(422, WARNING_NONE,
			       "Session-Expires is below sip.min_session_expires_s");
	return NO_REFUSAL;
}

/* RFC 4028 9. A short interval that could not be refused is not taken up. */
void session_take_request(struct leg *leg, const struct message *request)
{
	const struct config *config = &leg->call->server->config;
	struct session_expires asked = message_session_expires(request);
	uint32_t interval_s = (uint32_t)(config->sip.session_expires_ms / 1000);

	if (interval_s < asked.min_seconds)
		interval_s = asked.min_seconds;
	if (asked.seconds && asked.seconds < interval_s)
		interval_s = asked.seconds;
	if ((!asked.seconds && !asked.supported) || is_too_short(config, &asked))
		interval_s = 0;
	leg->allows_update |= message_allows_update(request);
	leg->session = (struct session_timer){
		.interval_s = interval_s,
		.we_refresh = !asked.supported || asked.refresher == REFRESHER_UAS,
		.peer_supports = asked.supported,
		.refreshed_ms = clock_mono_ms(),
	};
}

/* RFC 4028 7.2 */
void session_take_response(struct leg *leg, const struct message *response)
{
	const struct config *config = &leg->call->server->config;
	struct session_expires granted = message_session_expires(response);

	leg->allows_update |= message_allows_update(response);
	/* A peer without the extension cannot say so, and the refreshing stays ours. */
	if (granted.seconds || leg->session.peer_supports) {
		leg->session.interval_s =
			is_too_short(config, &granted)
				? (uint32_t)(config->sip.min_session_expires_ms / 1000)
				: granted.seconds;
		leg->session.we_refresh = granted.refresher != REFRESHER_UAS;
		leg->session.peer_supports = true;
	}
	leg->session.refreshed_ms = clock_mono_ms();
}

void session_add_to_request(const struct leg *leg, struct content *content)
{
	if (leg->session.interval_s)
		content_headerf(content, "Session-Expires", "%" PRIu32 ";refresher=%s",
				leg->session.interval_s, leg->session.we_refresh ? "uac" : "uas");
}

void session_add_to_response(const struct leg *leg, struct content *content)
{
	if (!leg->session.interval_s)
		return;
	content_headerf(content, "Session-Expires", "%" PRIu32 ";refresher=%s",
			leg->session.interval_s, leg->session.we_refresh ? "uas" : "uac");
	if (leg->session.peer_supports)
		content_header(content, "Require", "timer");
}

int64_t session_refresh_time(const struct session_timer *session)
{
	if (!session->interval_s || !session->we_refresh)
		return NEVER;
	return session->refreshed_ms + (int64_t)session->interval_s * 500;
}

/* RFC 4028 10 */
int64_t session_expiry_time(const struct session_timer *session)
{
	int64_t interval_ms = (int64_t)session->interval_s * 1000;

	if (!interval_ms)
		return NEVER;
	if (!session->we_refresh)
		interval_ms -= earlier(MAX_EARLY_BYE_MS, interval_ms / 3);
	return session->refreshed_ms + interval_ms;
}
