#include "lib/sip/message.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <sofia-sip/sip_extra.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_util.h>

#include "lib/sip/framing.h"
#include "lib/sip/headers.h"

int message_parse_fragment(struct message *message, const char *text, size_t len)
{
	struct frame frame;

	if (!frame_datagram(&frame, (struct span){ text, len }, len) ||
	    frame.fault == FRAME_TOO_MANY_HEADERS)
		return EINVAL;

	errno = 0;

	msg_t *msg = msg_make(sip_default_mclass(), 0, text, (ssize_t)len);
	const sip_t *sip = sip_object(msg);
	bool lacked_memory = errno == ENOMEM;

	if (!sip || msg_has_error(msg) || (!sip->sip_request && !sip->sip_status) ||
	    (lacked_memory && sip->sip_error)) {
		msg_destroy(msg);
		return lacked_memory ? ENOMEM : EINVAL;
	}
	*message = (struct message){ .msg = msg, .sip = sip };
	return 0;
}

int message_parse(struct message *message, const char *text, size_t len)
{
	int err = message_parse_fragment(message, text, len);

	if (err || message->sip->sip_cseq)
		return err;
	message_free(message);
	return EINVAL;
}

void message_free(struct message *message)
{
	msg_destroy(message->msg);
	*message = (struct message){ 0 };
}

void message_print(const struct message *message, struct buf *out)
{
	msg_t *copy = msg_dup(message->msg);
	struct span text = { 0 };

	if (copy && msg_serialize(copy, NULL) == 0)
		text.data = msg_as_string(msg_home(copy), copy, NULL, 0, &text.len);
	if (text.data)
		buf_add(out, text.data, text.len);
	else
		out->failed = true;
	msg_destroy(copy);
}

enum method message_method(const struct message *message)
{
	static const enum method methods[] = {
		[sip_method_invite] = METHOD_INVITE,   [sip_method_ack] = METHOD_ACK,
		[sip_method_cancel] = METHOD_CANCEL,   [sip_method_bye] = METHOD_BYE,
		[sip_method_options] = METHOD_OPTIONS, [sip_method_register] = METHOD_REGISTER,
		[sip_method_info] = METHOD_INFO,       [sip_method_prack] = METHOD_PRACK,
		[sip_method_update] = METHOD_UPDATE,   [sip_method_publish] = METHOD_PUBLISH,
	};
	size_t method = (size_t)message->sip->sip_cseq->cs_method;

	return method < ARRAY_LEN(methods) ? methods[method] : METHOD_OTHER;
}

const char *message_method_name(const struct message *message)
{
	return message->sip->sip_cseq->cs_method_name;
}

bool message_starts_call(const struct message *request)
{
	return message_method(request) == METHOD_INVITE && !request->sip->sip_to->a_tag;
}

int message_status(const struct message *message)
{
	return message->sip->sip_status ? message->sip->sip_status->st_status : 0;
}

const char *message_phrase(const struct message *message)
{
	return message->sip->sip_status ? message->sip->sip_status->st_phrase : NULL;
}

bool message_is_local(const struct message *message)
{
	return message->failure != NULL;
}

const char *message_call_id(const struct message *message)
{
	return message->sip->sip_call_id ? message->sip->sip_call_id->i_id : "";
}

uint32_t message_cseq(const struct message *message)
{
	return message->sip->sip_cseq->cs_seq;
}

static bool normalize(const url_t *url, char out[URI_SIZE])
{
	url_t bare = *url;
	char text[3 * URI_SIZE];

	bare.url_params = NULL;
	bare.url_headers = NULL;
	out[0] = '\0';

	issize_t len = url_e(text, sizeof(text), &bare);

	return len > 0 && (size_t)len < sizeof(text) && uri_normalize(out, text) == 0;
}

bool message_request_uri(const struct message *message, char out[URI_SIZE])
{
	return normalize(message->sip->sip_request->rq_url, out);
}

bool message_from(const struct message *message, char out[URI_SIZE])
{
	return normalize(message->sip->sip_from->a_url, out);
}

bool message_to(const struct message *message, char out[URI_SIZE])
{
	return normalize(message->sip->sip_to->a_url, out);
}

static void add_identity(struct identities *identities, const url_t *url)
{
	if (identities->count < MESSAGE_MAX_IDENTITIES &&
	    normalize(url, identities->uri[identities->count]))
		identities->count++;
}

void message_asserted_identities(const struct message *message, struct identities *identities)
{
	identities->count = 0;
	for (const sip_p_asserted_identity_t *header = sip_p_asserted_identity(message->sip);
	     header; header = header->paid_next)
		add_identity(identities, header->paid_url);
}

void message_preferred_identities(const struct message *message, struct identities *identities)
{
	identities->count = 0;
	for (const sip_p_preferred_identity_t *header = sip_p_preferred_identity(message->sip);
	     header; header = header->ppid_next)
		add_identity(identities, header->ppid_url);
}

const char *message_contact_param(const struct message *message, const char *name)
{
	const sip_contact_t *contact = message->sip->sip_contact;

	return contact ? msg_params_find(contact->m_params, name) : NULL;
}

static uint32_t clamp_seconds(unsigned long seconds)
{
	return seconds < UINT32_MAX ? (uint32_t)seconds : UINT32_MAX;
}

bool message_expires(const struct message *message, uint32_t *seconds)
{
	if (message->sip->sip_expires)
		*seconds = clamp_seconds(message->sip->sip_expires->ex_delta);
	return message->sip->sip_expires != NULL;
}

const char *message_header(const struct message *message, const char *name, size_t index)
{
	return header_find(message->sip, name, index);
}

/* RFC 4412 3.1: any number of headers, each a list. */
bool message_has_priority(const struct message *message, const char *value)
{
	const char *list;

	for (size_t i = 0; (list = message_header(message, "Resource-Priority", i)) != NULL; i++) {
		while (*(list += strspn(list, ", \t\r\n"))) {
			size_t len = strcspn(list, ", \t\r\n");

			if (len == strlen(value) && strncasecmp(list, value, len) == 0)
				return true;
			list += len;
		}
	}
	return false;
}

bool message_accepts_contact(const struct message *message, const char *tag, const char *value)
{
	for (const sip_accept_contact_t *each = message->sip->sip_accept_contact; each;
	     each = each->cp_next) {
		const char *found = msg_params_find(each->cp_params, tag);

		if (found && strcasestr(found, value))
			return true;
	}
	return false;
}

const char *message_event(const struct message *message)
{
	return message->sip->sip_event ? message->sip->sip_event->o_type : NULL;
}

bool message_is_in_dialog(const struct message *request)
{
	return request->sip->sip_to->a_tag != NULL;
}

bool message_accepts(const struct message *message, const char *type)
{
	size_t major_len = strcspn(type, "/") + 1;

	for (const sip_accept_t *each = message->sip->sip_accept; each; each = each->ac_next) {
		const char *range = each->ac_type;

		if (su_casematch(range, type) || su_strmatch(range, "*/*") ||
		    (su_casenmatch(range, type, major_len) && strcmp(range + major_len, "*") == 0))
			return true;
	}
	return !message->sip->sip_accept;
}

struct subscription_state message_subscription_state(const struct message *message)
{
	const sip_subscription_state_t *header = message->sip->sip_subscription_state;
	uint64_t seconds = 0;

	if (!header)
		return (struct subscription_state){ 0 };
	if (header->ss_expires)
		span_to_uint(span_of(header->ss_expires), UINT32_MAX, &seconds);
	return (struct subscription_state){ su_casematch(header->ss_substate, "terminated"),
					    header->ss_reason, (uint32_t)seconds };
}

const char *message_if_match(const struct message *message)
{
	return message->sip->sip_if_match ? message->sip->sip_if_match->g_string : NULL;
}

const char *const *message_digest_params(const struct message *message, size_t index)
{
	for (const sip_authorization_t *header = message->sip->sip_authorization; header;
	     header = header->au_next) {
		if (header->au_params && strcasecmp(header->au_scheme, "Digest") == 0 &&
		    index-- == 0)
			return header->au_params;
	}
	return NULL;
}

bool message_allows_update(const struct message *message)
{
	return message->sip->sip_allow &&
	       sip_is_allowed(message->sip->sip_allow, SIP_METHOD_UPDATE);
}

bool message_wants_privacy(const struct message *message)
{
	const sip_privacy_t *privacy = message->sip->sip_privacy;

	return privacy && (msg_params_find(privacy->priv_values, "id") ||
			   msg_params_find(privacy->priv_values, "user") ||
			   msg_params_find(privacy->priv_values, "header"));
}

unsigned message_max_forwards(const struct message *message)
{
	const sip_max_forwards_t *header = message->sip->sip_max_forwards;

	if (!header)
		return 70;
	return header->mf_count < 255 ? (unsigned)header->mf_count : 255;
}

struct session_expires message_session_expires(const struct message *message)
{
	const sip_t *sip = message->sip;
	const sip_session_expires_t *header = sip->sip_session_expires;
	struct session_expires result = {
		.seconds = header ? clamp_seconds(header->x_delta) : 0,
		.min_seconds = sip->sip_min_se ? clamp_seconds(sip->sip_min_se->min_delta) : 0,
		.supported = sip_has_feature(sip->sip_supported, "timer") ||
			     sip_has_feature(sip->sip_require, "timer"),
	};

	if (header && header_value_is(header->x_refresher, "uac"))
		result.refresher = REFRESHER_UAC;
	else if (header && header_value_is(header->x_refresher, "uas"))
		result.refresher = REFRESHER_UAS;
	return result;
}

static int mcptt_warning_code(const sip_warning_t *warning)
{
	bool is_mcptt = warning->w_code == 399 && warning->w_text &&
			strspn(warning->w_text, "0123456789") == 3;

	return is_mcptt ? (int)strtol(warning->w_text, NULL, 10) : 0;
}

int message_warning_code(const struct message *message)
{
	int code = 0;

	for (const sip_warning_t *each = message->sip->sip_warning; each && !code;
	     each = each->w_next)
		code = mcptt_warning_code(each);
	return code;
}

bool message_has_warning(const struct message *message, int code)
{
	for (const sip_warning_t *each = message->sip->sip_warning; each; each = each->w_next) {
		if (mcptt_warning_code(each) == code)
			return true;
	}
	return false;
}

static void copy_header(const struct message *message, const void *header, struct content *content)
{
	const sip_header_t *generic = header;

	content_header(content, generic->sh_class->hc_name,
		       header_as_text(msg_home(message->msg), generic));
}

void message_copy_warnings(const struct message *message, struct content *content)
{
	for (const sip_warning_t *header = message->sip->sip_warning; header;
	     header = header->w_next)
		copy_header(message, header, content);
}

void message_copy_reasons(const struct message *message, struct content *content)
{
	for (const sip_reason_t *header = message->sip->sip_reason; header;
	     header = header->re_next)
		copy_header(message, header, content);
}

void message_copy_retry_after(const struct message *message, struct content *content)
{
	if (message->sip->sip_retry_after)
		copy_header(message, message->sip->sip_retry_after, content);
}

bool message_has_body(const struct message *message)
{
	return message->sip->sip_payload && message->sip->sip_payload->pl_len > 0;
}

bool message_body_mentions(const struct message *message, const char *word)
{
	const sip_payload_t *body = message->sip->sip_payload;

	return message_has_body(message) && memmem(body->pl_data, body->pl_len, word, strlen(word));
}

const char *message_parts(const struct message *message, struct parts *parts)
{
	const sip_header_t *header = (const sip_header_t *)message->sip->sip_content_type;
	const sip_payload_t *body = message->sip->sip_payload;

	parts->count = 0;
	if (!message_has_body(message))
		return NULL;
	return multipart_split(parts,
			       header ? header_as_text(msg_home(message->msg), header) : NULL,
			       body->pl_data, body->pl_len);
}
