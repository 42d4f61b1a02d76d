/* A dialog written down, and taken up again. The names are part of the store's format. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/sip/dialog_private.h"

/* More requests than a dialog sends between two writes; a peer accepts a gap (RFC 3261 12.2.2). */
#define CSEQ_MARGIN 1000

static const struct {
	const char *name;
	size_t offset;
} texts[] = {
	{ "call_id", offsetof(struct dialog, call_id) },
	{ "local", offsetof(struct dialog, local) },
	{ "remote", offsetof(struct dialog, remote) },
	{ "remote_tag", offsetof(struct dialog, path.tag) },
	{ "target", offsetof(struct dialog, path.target) },
	{ "routes", offsetof(struct dialog, path.routes) },
	{ "alias", offsetof(struct dialog, alias) },
};

static void save_request(struct buf *out, const struct request *request)
{
	char source[HOP_TEXT_SIZE];
	struct buf text = { 0 };

	request_save(request, &text);
	pairs_add(out, "request", buf_text(&text));
	pairs_add(out, "request_source", hop_format(&request->message.source, source));
	out->failed |= text.failed;
	buf_free(&text);
}

void dialog_save(const struct dialog *dialog, struct buf *out)
{
	const struct request *open = dialog->waiting ? dialog->waiting : dialog->unacked;
	char flow[HOP_TEXT_SIZE];

	pairs_add(out, "tag", dialog->tag);
	pairs_add_int(out, "inviting", dialog->phase <= DIALOG_INVITING);
	pairs_add_int(out, "invited", dialog->phase == DIALOG_INVITED);
	for (size_t i = 0; i < ARRAY_LEN(texts); i++)
		pairs_add(out, texts[i].name,
			  *(char *const *)((const char *)dialog + texts[i].offset));
	pairs_add_int(out, "local_cseq", dialog->local_cseq);
	pairs_add_int(out, "remote_cseq", dialog->remote_cseq);
	pairs_add(out, "flow", hop_format(&dialog->flow, flow));
	pairs_add(out, "flow_name", dialog->flow.name[0] ? dialog->flow.name : NULL);
	pairs_add_int(out, "flow_accepted", dialog->flow.accepted);
	pairs_add(out, "secure", dialog->secure ? "1" : NULL);
	if (open)
		save_request(out, open);
}

static int read_state(struct dialog *dialog, struct pairs saved)
{
	for (size_t i = 0; i < ARRAY_LEN(texts); i++) {
		if (text_replace((char **)((char *)dialog + texts[i].offset),
				 pairs_get(saved, texts[i].name)) != 0)
			return ENOMEM;
	}
	if (!dialog->call_id || !dialog->local || !dialog->remote || !dialog->path.target ||
	    hop_parse(&dialog->flow, pairs_get(saved, "flow")) != 0)
		return EINVAL;
	text_copy(dialog->flow.name, sizeof(dialog->flow.name), pairs_get(saved, "flow_name"));
	dialog->flow.accepted = pairs_get_int(saved, "flow_accepted");
	dialog->secure = pairs_get_int(saved, "secure");
	dialog->local_cseq = (uint32_t)pairs_get_int(saved, "local_cseq") + CSEQ_MARGIN;
	dialog->remote_cseq = (uint32_t)pairs_get_int(saved, "remote_cseq");
	dialog->offer_cseq = FIRST_CSEQ;
	dialog->phase = DIALOG_CONFIRMED;
	if (pairs_get_int(saved, "inviting"))
		dialog->phase = DIALOG_INVITING;
	else if (pairs_get_int(saved, "invited"))
		dialog->phase = DIALOG_INVITED;
	return 0;
}

/* A request that is unreadable, or came to a listener that is gone, is left out. */
static int restore_request(struct dialog *dialog, struct pairs saved)
{
	const char *text = pairs_get(saved, "request");
	struct request *request;
	struct hop source;

	if (!text || hop_parse(&source, pairs_get(saved, "request_source")) != 0)
		return 0;

	int err = request_restore(&request, dialog->stack, text, &source);

	if (!err)
		dialog_wait_on(dialog, request);
	return err == ENOMEM ? err : 0;
}

int dialog_restore(struct dialog **dialogp, struct stack *stack, struct pairs saved,
		   const struct dialog_handler *handler, void *owner)
{
	const char *tag = pairs_get(saved, "tag");

	if (!tag || strlen(tag) >= TAG_SIZE || table_find(&stack->dialogs, tag))
		return EINVAL;

	struct dialog *dialog = dialog_new(stack, tag, handler, owner);

	if (!dialog)
		return ENOMEM;

	int err = read_state(dialog, saved);

	if (!err)
		err = restore_request(dialog, saved);
	if (err) {
		dialog_free(dialog);
		return err;
	}
	*dialogp = dialog;
	return 0;
}
