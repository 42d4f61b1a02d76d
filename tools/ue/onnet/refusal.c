#include "tools/ue/onnet/refusal.h"

#include <stdlib.h>
#include <string.h>

#include <sofia-sip/sip.h>

#include "lib/base/text.h"
#include "lib/base/util.h"

struct reason_text {
	int code;
	const char *text;
};

static const struct reason_text warnings[] = {
	{ 100, "the server's policy does not allow this" },
	{ 101, "your token or your user was not accepted, so service authorisation failed" },
	{ 102, "you are affiliated to as many groups as you may be" },
	{ 103, "you are in as many group calls as you may be" },
	{ 104, "the other system does not accept calls from your server" },
	{ 106, "you may not join that chat group" },
	{ 107, "you may not make private calls" },
	{ 108, "you may not make chat group calls" },
	{ 109, "you may not make prearranged group calls" },
	{ 110, "the call was declined" },
	{ 112, "members who are required did not join" },
	{ 113, "there is no such group" },
	{ 114, "the server cannot look the group up" },
	{ 115, "that group is disabled" },
	{ 116, "you are not a member of that group" },
	{ WARNING_PREARRANGED_GROUP, "that is a prearranged group" },
	{ WARNING_CHAT_GROUP, "that is a chat group" },
	{ 119, "you may not start a call in that group" },
	{ 120, "you are not affiliated to that group" },
	{ 121, "you may not join that group's call" },
	{ 122, "the call is full" },
	{ 124, "you are in as many calls as you may be" },
	{ 125, "you may not make calls that are answered automatically" },
	{ 126, "you may not make calls that ring" },
	{ 127, "that user may not take private calls" },
	{ 136, "your encryption key was not accepted" },
	{ 139, "the request was damaged or altered on its way" },
	{ 140, "the server cannot decrypt the request" },
	{ WARNING_USER_UNKNOWN, "the server does not know you as a registered user" },
	{ 142, "the server cannot reach that user's system" },
	{ 143, "not authorised to force auto answer" },
	{ 144, "you may not call that user" },
	{ 145, "the server cannot tell whom you are calling" },
	{ 146, "that user's handset is switched off or not registered" },
	{ 148, "that group has been merged into another for now" },
	{ 150, "the server does not take this combination of emergency and alert" },
	{ 159, "that user does not take calls from you" },
	{ 163, "there is no such group" },
	{ 164, "you are registered on too many devices" },
	{ 167, "that group takes no calls" },
	{ 168, "that group takes no alerts" },
	{ 179, "calls with that user's system are not allowed" },
};

static const struct reason_text call_statuses[] = {
	{ 403, "you are not allowed to do this" },
	{ 404, "there is no such user" },
	{ 408, "there was no answer" },
	{ 410, "there is no such user any more" },
	{ 480, "that user did not take the call" },
	{ 481, "the server no longer knows the call" },
	{ 486, "that user is busy" },
	{ 487, "the call was cancelled" },
	{ 488, "there is no codec or encryption in common" },
	{ 503, "the server is busy, or cannot reach that user's system" },
	{ 504, "that user's system does not answer" },
	{ 600, "that user is busy" },
	{ 603, "the call was declined" },
	{ 604, "there is no such user" },
	{ 606, "there is no codec or encryption in common" },
};

/* Where the two tables above speak of a user. */
static const struct reason_text group_reasons[] = {
	{ 142, "the server knows no such group, or cannot reach its system" },
	{ 404, "there is no such group" },
	{ 480, "no other member took the call" },
	{ 486, "the other members are busy" },
	{ 503, "the server is busy, or cannot reach that group's system" },
	{ 504, "that group's system does not answer" },
};

static const struct reason_text alert_statuses[] = {
	{ 403, "you are not allowed to do this" },
	{ 404, "there is no such group or user" },
	{ 480, "that user cannot be reached" },
};

static const struct reason_text other_statuses[] = {
	{ 404, "the server knows no such user or service; check --public-id and --service-uri" },
	{ 405, "the server does not offer this" },
	{ 408, "the server does not answer" },
	{ 413, "the request is too large for the server" },
	{ 489, "the server does not offer this" },
	{ 500, "the server has a fault" },
	{ 503, "the server is busy, or is stopping" },
	{ 504, "the server does not answer" },
	{ 513, "the request is too large for the server" },
};

static const char *find(const struct reason_text *table, size_t count, int code)
{
	for (size_t i = 0; i < count; i++) {
		if (table[i].code == code)
			return table[i].text;
	}
	return NULL;
}

/* Where we have no text of our own, the peer's. */
static const char *reason_for(const struct agent *agent, const struct message *response)
{
	const sip_warning_t *warning = response->sip->sip_warning;
	const char *reason = find(warnings, ARRAY_LEN(warnings), message_warning_code(response));
	int status = message_status(response);

	if (message_is_local(response))
		return status == 408 ? "the server does not answer"
				     : "the server cannot be reached";
	if (reason)
		return reason;
	if (warning && warning->w_text)
		return warning->w_text + strspn(warning->w_text, "0123456789 ");
	if (status == 401 || status == 407)
		return agent->password.len ? "the password was not accepted"
					   : "the server asks for a password";
	if (message_method(response) == METHOD_INVITE)
		reason = find(call_statuses, ARRAY_LEN(call_statuses), status);
	else if (strcmp(message_method_name(response), "MESSAGE") == 0)
		reason = find(alert_statuses, ARRAY_LEN(alert_statuses), status);
	if (!reason)
		reason = find(other_statuses, ARRAY_LEN(other_statuses), status);
	return reason ? reason : message_phrase(response);
}

struct call_end refusal_read(const struct agent *agent, const struct message *response,
			     char text[REFUSAL_TEXT_SIZE])
{
	bool by_peer = !message_is_local(response);

	text_copy(text, REFUSAL_TEXT_SIZE, reason_for(agent, response));
	return (struct call_end){ .by_peer = by_peer,
				  .reason = text,
				  .status = by_peer ? message_status(response) : 0,
				  .warning = message_warning_code(response) };
}

struct call_end refusal_read_for_group(const struct agent *agent, const struct message *response,
				       char text[REFUSAL_TEXT_SIZE])
{
	struct call_end end = refusal_read(agent, response, text);
	const char *reason = find(group_reasons, ARRAY_LEN(group_reasons),
				  response->sip->sip_warning ? end.warning : end.status);

	if (reason)
		text_copy(text, REFUSAL_TEXT_SIZE, reason);
	return end;
}

bool refusal_has_warning(const struct message *response, int code)
{
	for (const sip_warning_t *each = response->sip->sip_warning; each; each = each->w_next) {
		if (each->w_code == 399 && each->w_text && strtol(each->w_text, NULL, 10) == code)
			return true;
	}
	return false;
}
