/*
 * What the provisional responses to our INVITE have set up, for each To tag apart: a forked INVITE
 * has an early dialog, an RSeq count and an answer from each branch (RFC 3261 13.2.2.1, RFC 3262).
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/sip/dialog_private.h"

#define MAX_EARLY_DIALOGS 32
#define EARLY_DIALOG_TERMINATED 199 /* RFC 6228 */

static void session_clear(struct early_session *session)
{
	text_wipe(&session->local_sdp);
	text_wipe(&session->remote_sdp);
	session->reliable = false;
}

static void early_free(struct early_dialog *early)
{
	path_free(&early->path);
	session_clear(&early->session);
	free(early);
}

void early_dialogs_free(struct dialog *dialog)
{
	while (dialog->early) {
		struct early_dialog *early = dialog->early;

		dialog->early = early->next;
		early_free(early);
	}
}

struct early_dialog *early_dialog_find(const struct dialog *dialog, const struct message *message)
{
	const sip_t *sip = message->sip;
	const char *tag = (sip->sip_request ? sip->sip_from : sip->sip_to)->a_tag;
	struct early_dialog *early = dialog->early;

	while (early && su_strcasecmp(early->path.tag, tag) != 0)
		early = early->next;
	return early;
}

struct early_session *dialog_early_session(const struct dialog *dialog,
					   const struct message *message)
{
	struct early_dialog *early = early_dialog_find(dialog, message);

	return early && early->session.remote_sdp ? &early->session : NULL;
}

/* Without a Contact, the INVITE's own target stays. */
static struct early_dialog *add_early_dialog(struct dialog *dialog, const sip_t *sip)
{
	struct early_dialog **last = &dialog->early;

	for (size_t count = 1; *last; last = &(*last)->next) {
		if (count++ == MAX_EARLY_DIALOGS)
			return NULL;
	}

	struct early_dialog *early = calloc(1, sizeof(*early));

	if (!early)
		return NULL;
	if (text_replace(&early->path.target, dialog->path.target) != 0 ||
	    path_learn(&early->path, sip) == ENOMEM) {
		early_free(early);
		return NULL;
	}
	return *last = early;
}

/* RFC 3262 4. False for a response that is repeated or out of order, or has to come again. */
static bool acknowledge(struct dialog *dialog, struct early_dialog *early, const sip_t *sip)
{
	uint32_t rseq = (uint32_t)sip->sip_rseq->rs_response;
	struct content content = { 0 };

	if (early->has_rseq && rseq != early->rseq + 1)
		return false;
	content_headerf(&content, "RAck", "%u %u INVITE", rseq, sip->sip_cseq->cs_seq);
	/* An unreliable response before it need not have had the route set. */
	if (content_has_failed(&content) ||
	    (!early->has_rseq && path_learn(&early->path, sip) == ENOMEM)) {
		content_free(&content);
		return false;
	}
	early->has_rseq = true;
	early->rseq = rseq;
	dialog_send_request(dialog, dialog->phase == DIALOG_INVITING ? &early->path : &dialog->path,
			    "PRACK", &content);
	content_free(&content);
	return true;
}

/* RFC 6337 3.1.1: after an answer that came reliably, later responses change nothing. */
static void note_answer(struct early_session *session, const struct message *response,
			bool reliable)
{
	struct parts parts;
	const struct part *sdp =
		message_parts(response, &parts) ? NULL : multipart_find(&parts, TYPE_SDP);

	if (!sdp || session->reliable)
		return;
	text_wipe(&session->remote_sdp);
	session->remote_sdp = strndup(sdp->body, sdp->len);
	session->reliable = reliable && session->remote_sdp;
}

bool early_dialogs_take_response(struct dialog *dialog, const struct message *response)
{
	const sip_t *sip = response->sip;
	bool reliable = sip->sip_rseq && sip_has_feature(sip->sip_require, "100rel");

	if (!sip->sip_to->a_tag || message_status(response) == 100 ||
	    message_method(response) != METHOD_INVITE)
		return true;

	struct early_dialog *early = early_dialog_find(dialog, response);

	if (!early)
		early = add_early_dialog(dialog, sip);
	if (!early)
		return true;
	if (reliable && !acknowledge(dialog, early, sip))
		return false;
	early->terminated |= message_status(response) == EARLY_DIALOG_TERMINATED;
	if (early->terminated)
		session_clear(&early->session);
	else
		note_answer(&early->session, response, reliable);
	return true;
}
