/* The peer's initial INVITE, until it is accepted or refused (RFC 3261 13.3). */
#include "lib/base/clock.h"
#include "server/leg/leg_private.h"

/* A minute with the usual T1: a proxy may cancel an INVITE after three (RFC 3261 13.3.1.1). */
#define PROGRESS_INTERVAL_T1 120

/* RFC 3261 13.3.1 */
static int64_t expiry_time(const struct message *invite)
{
	uint32_t seconds;

	if (!message_expires(invite, &seconds) || !seconds)
		return NEVER;
	return clock_mono_ms() + (int64_t)seconds * 1000;
}

int leg_take_invite(struct leg *leg, struct request *invite)
{
	leg->uas.expires_ms = expiry_time(request_message(invite));

	int err = dialog_accept(&leg->dialog, invite, leg->dialog_handler, leg);

	if (!err)
		leg_enter(leg, LEG_INVITED);
	return err;
}

void leg_use_answer_state(struct leg *leg)
{
	leg->ok.confirms = true;
}

void leg_send_progress(struct leg *leg, int status, const struct message *relayed)
{
	struct content content = { 0 };

	leg_add_contact(leg, &content);
	if (status == 183 && leg->ok.confirms)
		content_header(&content, "P-Answer-State", "Unconfirmed");
	if (relayed)
		message_copy_warnings(relayed, &content);
	dialog_respond(leg->dialog, status, NULL, &content);
	content_free(&content);
	leg->uas.progress_ms = clock_mono_ms();
	leg->uas.progress_status = status;
}

void uas_on_cancel(struct leg *leg, const struct message *cancel UNUSED)
{
	leg_fail_invite(leg, REFUSAL(487, WARNING_NONE, "the caller cancelled"), NULL);
}

static int64_t progress_time(const struct leg *leg)
{
	int64_t last_ms = leg->uas.progress_ms;

	return last_ms ? last_ms + PROGRESS_INTERVAL_T1 * leg->context->config.sip.t1_ms : NEVER;
}

int64_t uas_advance(struct leg *leg, int64_t now_ms)
{
	if (now_ms >= leg->uas.expires_ms)
		leg_fail_invite(leg, REFUSAL(487, WARNING_NONE, "the INVITE has expired"), NULL);
	else if (now_ms >= progress_time(leg))
		leg_send_progress(leg, leg->uas.progress_status, NULL);
	return earlier(leg->uas.expires_ms, progress_time(leg));
}
