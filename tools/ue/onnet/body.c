#include "tools/ue/onnet/body.h"

#include "lib/base/text.h"
#include "lib/wire/resource_lists.h"

const char *const session_types[] = { "private", "prearranged", "chat", NULL };

bool body_read(struct body *body, const struct message *message)
{
	const struct part *part;
	struct mcptt_info info;
	struct parts parts;

	*body = (struct body){ 0 };
	if (message_parts(message, &parts) != NULL)
		return false;
	if ((part = multipart_find(&parts, TYPE_SDP)) != NULL) {
		body->sdp = part->body;
		body->sdp_len = part->len;
	}
	if ((part = multipart_find(&parts, TYPE_LOCATION)) != NULL)
		body->position = location_position(part->body, part->len);
	if ((part = multipart_find(&parts, TYPE_MCPTT_INFO)) == NULL)
		return true;
	if (mcptt_info_parse(&info, part->body, part->len) != NULL)
		return false;
	body->info = info;
	body->info.access_token = NULL;
	body->info.kept = NULL;
	mcptt_info_free(&info);
	return true;
}

void body_write(struct content *content, struct buf *sdp, const struct mcptt_info *info,
		const char *callee)
{
	struct part parts[3] = { { .type = TYPE_SDP, .body = sdp->data, .len = sdp->len } };
	struct buf info_text = { 0 };
	struct buf list = { 0 };
	size_t count = 1;

	if (info) {
		mcptt_info_write(&info_text, info);
		parts[count++] = (struct part){ .type = TYPE_MCPTT_INFO,
						.body = info_text.data,
						.len = info_text.len };
	}
	if (callee) {
		resource_lists_write(&list, callee);
		parts[count++] = (struct part){ .type = TYPE_RESOURCE_LISTS,
						.disposition = RESOURCE_LISTS_DISPOSITION,
						.body = list.data,
						.len = list.len };
	}
	content_set_body(content, parts, count);
	content->body.failed |= info_text.failed || list.failed;
	buf_free(sdp);
	buf_free(&info_text);
	buf_free(&list);
}

void body_write_info(struct content *content, const struct mcptt_info *info, const char *type,
		     struct buf *text)
{
	struct buf info_text = { 0 };

	mcptt_info_write(&info_text, info);

	struct part parts[2] = {
		{ .type = TYPE_MCPTT_INFO, .body = info_text.data, .len = info_text.len }
	};

	if (text) {
		parts[1] = (struct part){ .body = text->data, .len = text->len };
		text_copy(parts[1].type, sizeof(parts[1].type), type);
	}
	content_set_body(content, parts, text ? 2 : 1);
	content->body.failed |= info_text.failed || (text && text->failed);
	buf_free(&info_text);
	if (text)
		buf_free(text);
}
