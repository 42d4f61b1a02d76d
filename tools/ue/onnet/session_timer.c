#include "tools/ue/onnet/sip_call.h"

#define MOST_MARGIN_MS 32000

void session_timer_ask(const struct sip_call *call, struct content *content)
{
	uint32_t asked_s = call->agent->handset->options->settings.session_expires_s;

	if (call->state == CALL_INVITING)
		content_headerf(content, "Session-Expires", "%u",
				asked_s > call->least_session_s ? asked_s : call->least_session_s);
	else if (call->session_s)
		content_headerf(content, "Session-Expires", "%u;refresher=%s", call->session_s,
				call->we_refresh ? "uac" : "uas");
	if (call->least_session_s)
		content_headerf(content, "Min-SE", "%u", call->least_session_s);
}

bool session_timer_raise(struct sip_call *call, const struct message *response)
{
	uint32_t least_s = message_session_expires(response).min_seconds;

	if (message_status(response) != 422 || least_s <= call->least_session_s)
		return false;
	call->least_session_s = least_s;
	if (call->session_s)
		call->session_s = least_s;
	return true;
}

void session_timer_restart(struct sip_call *call)
{
	int64_t interval_ms = (int64_t)call->session_s * 1000;

	if (call->session_s == 0)
		timer_stop(&call->session);
	else if (call->we_refresh)
		timer_start(&call->session, interval_ms / 2);
	else
		timer_start(&call->session, interval_ms - earlier(MOST_MARGIN_MS, interval_ms / 3));
}

void session_timer_take_answer(struct sip_call *call, const struct message *response)
{
	struct session_expires agreed = message_session_expires(response);

	call->session_s = agreed.seconds;
	call->we_refresh = agreed.refresher != REFRESHER_UAS;
	session_timer_restart(call);
}

void session_timer_answer(struct sip_call *call, const struct message *request,
			  struct content *content)
{
	struct session_expires asked = message_session_expires(request);

	call->session_s = asked.seconds;
	call->we_refresh = asked.refresher != REFRESHER_UAC || !asked.supported;
	session_timer_restart(call);
	if (call->session_s == 0)
		return;
	content_headerf(content, "Session-Expires", "%u;refresher=%s", call->session_s,
			call->we_refresh ? "uas" : "uac");
	content_header(content, "Require", asked.supported ? "timer" : NULL);
}

void session_timer_expired(struct timer *timer)
{
	struct sip_call *call = CONTAINER_OF(timer, struct sip_call, session);

	if (call->we_refresh)
		change_request(call, CHANGE_REFRESH, false);
	else
		sip_call_end_here(call, "the server did not refresh the session");
}
