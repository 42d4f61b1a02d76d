#include "tests/unit/automatic_ua.h"

#include <string.h>

#include "lib/base/text.h"

#define FOR_EACH_MESSAGE(each, history)                                                            \
	for (const struct ua_message *(each) = (history)->messages;                                \
	     (each) < (history)->messages + (history)->count; (each)++)

static bool is(const char *message, const char *summary)
{
	return strcmp(text_summary(message), summary) == 0;
}

static bool is_final_to_invite(const char *message)
{
	return text_status(message) >= 200 && strstr(text_summary(message), "INVITE");
}

static const char *find_final(const struct ua_history *history, const char *request)
{
	char cseq[UA_VALUE_SIZE];

	text_copy(cseq, sizeof(cseq), text_header(request, "CSeq"));
	FOR_EACH_MESSAGE(each, history)
	{
		if (text_status(each->text) >= 200 &&
		    strcmp(text_header(each->text, "CSeq"), cseq) == 0)
			return each->text;
	}
	return NULL;
}

/* With cseq 0, whichever it has. */
static const char *find(const struct ua_history *history, const char *summary, unsigned cseq)
{
	FOR_EACH_MESSAGE(each, history)
	{
		if (is(each->text, summary) && (!cseq || text_cseq(each->text) == cseq))
			return each->text;
	}
	return NULL;
}

int ua_outcome(const struct scripted_ua *ua, const char *request)
{
	const char *response = find_final(&ua->received, request);

	return response ? text_status(response) : 0;
}

unsigned ua_count_received(const struct scripted_ua *ua, const char *summary)
{
	unsigned count = 0;

	FOR_EACH_MESSAGE(each, &ua->received)
	count += is(each->text, summary);
	return count;
}

const char *ua_ringing_invite(void)
{
	const char *invite = find(&callee->received, "INVITE", 1);

	return invite && !find_final(&callee->sent, invite) ? invite : NULL;
}

bool ua_is_in_call(const struct scripted_ua *ua)
{
	return find(ua == caller ? &ua->received : &ua->sent, "200 INVITE", 1) &&
	       !find(&ua->sent, "BYE", 0) && !find(&ua->received, "BYE", 0);
}

static void take_request(struct scripted_ua *ua, const char *request)
{
	const char *invite = find(&ua->received, "INVITE", text_cseq(request));

	if (request == ua_ringing_invite()) {
		ua_respond(ua, request, 180, NO_EXTRAS);
	} else if (!is(request, "ACK")) {
		ua_respond(ua, request, 200, EXTRAS(.sdp = is(request, "INVITE")));
		if (is(request, "CANCEL") && invite && !find_final(&ua->sent, invite))
			ua_respond(ua, invite, 487, NO_EXTRAS);
	}
}

static bool brings_offer(const struct scripted_ua *ua, const char *response)
{
	return text_status(response) == 200 &&
	       !strstr(find(&ua->sent, "INVITE", text_cseq(response)), "\r\nm=audio ");
}

static bool react(struct scripted_ua *ua)
{
	const char *message = ua_take(ua);

	if (message && !text_status(message))
		take_request(ua, message);
	else if (message && is_final_to_invite(message))
		ua_ack(ua, message, EXTRAS(.sdp = brings_offer(ua, message)));
	return message != NULL;
}

void uas_react(void)
{
	do
		rig_settle();
	while (react(caller) || react(callee));
}

static bool awaits_answer(const struct scripted_ua *ua, const char *sent)
{
	if (is_final_to_invite(sent))
		return !find(&ua->received, "ACK", text_cseq(sent));
	return !text_status(sent) && !is(sent, "ACK") && !ua_outcome(ua, sent);
}

/* It answers each repeat of the server's as it did the first copy. */
static void answer_repeats(struct scripted_ua *ua)
{
	FOR_EACH_MESSAGE(each, &ua->received)
	{
		const char *answer = NULL;

		if (each->copies > 1 && is_final_to_invite(each->text))
			answer = find(&ua->sent, "ACK", text_cseq(each->text));
		else if (each->copies > 1 && !text_status(each->text))
			answer = find_final(&ua->sent, each->text);
		if (answer)
			ua_send_again(answer);
	}
}

static bool repeat(struct scripted_ua *ua)
{
	bool is_waiting = false;

	answer_repeats(ua);
	if (ua == callee && ua_ringing_invite() && ua_copies(ua_ringing_invite()) > 1)
		ua_send_again(find(&ua->sent, "180 INVITE", 0));
	FOR_EACH_MESSAGE(each, &ua->sent)
	{
		if (awaits_answer(ua, each->text)) {
			ua_send_again(each->text);
			is_waiting |= text_status(each->text) < 300;
		}
	}
	return is_waiting;
}

bool uas_repeat(void)
{
	bool caller_waits = repeat(caller);

	return repeat(callee) || caller_waits;
}

static bool is_whole(const struct scripted_ua *ua, const char *message)
{
	bool is_in_dialog = !text_status(message) &&
			    (ua == caller || text_cseq(message) > 1 || is(message, "ACK"));

	if ((is(message, "INVITE") || is(message, "200 INVITE")) &&
	    (!*text_header(message, "Contact") || !strstr(message, "\r\nm=application ")))
		return false;
	if (is(message, "200 INVITE"))
		return *text_header(message, "Record-Route");
	return !is_in_dialog || (*text_header(message, "Route") &&
				 strcmp(text_header(message, "To"), ua->local) == 0);
}

bool ua_got_whole_messages(const struct scripted_ua *ua)
{
	FOR_EACH_MESSAGE(each, &ua->received)
	{
		if (!is_whole(ua, each->text)) {
			print_error("%s\n", each->text);
			return false;
		}
	}
	return true;
}

void ua_print_history(const struct scripted_ua *ua)
{
	print_error("%s sent:", ua->name);
	FOR_EACH_MESSAGE(each, &ua->sent)
	print_error(" %s,", text_summary(each->text));
	print_error("\n%s got:", ua->name);
	FOR_EACH_MESSAGE(each, &ua->received)
	print_error(" %s (x%u),", text_summary(each->text), each->copies);
	print_error("\n");
}
