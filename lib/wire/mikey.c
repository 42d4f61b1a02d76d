#include "lib/wire/mikey.h"

#include "lib/wire/base64.h"
#include "lib/wire/octets.h"
#include "lib/wire/span.h"

#define VERSION 1
#define DATA_TYPE_SAKKE 26
#define PRF_HMAC_SHA_256 1
#define SAKKE_PARAMETER_SET 1
#define ID_SCHEME_UID 2
#define ID_TYPE_URI 1
#define PROTOCOL_SRTP 0
#define SRTP_ID_ENTRY_LEN 9
#define SIGNATURE_HEAD (2 << 12 | MIKEY_SIGNATURE_LEN) /* ECCSI, and the length */

enum payload {
	PAYLOAD_LAST = 0,
	PAYLOAD_SIGN = 4,
	PAYLOAD_T = 5,
	PAYLOAD_ID = 6,
	PAYLOAD_CERT = 7,
	PAYLOAD_SP = 10,
	PAYLOAD_RAND = 11,
	PAYLOAD_IDR = 14,
	PAYLOAD_EXTENSION = 21,
	PAYLOAD_SAKKE = 26
};

enum map_type {
	MAP_SRTP_ID,
	MAP_EMPTY,
	MAP_GENERIC_ID
};

enum time_type {
	TIME_NTP_UTC = 0,
	TIME_NTP_UTC_32 = 3
};

enum role {
	ROLE_INITIATOR = 1,
	ROLE_RESPONDER = 2,
	ROLE_INITIATOR_KMS = 6,
	ROLE_RESPONDER_KMS = 7,
	ROLE_INITIATOR_UID = 8,
	ROLE_RESPONDER_UID = 9
};

static const char cut_short[] = "MIKEY message is cut short";
static const char repeated[] = "Repeated MIKEY payload";

struct mikey_parser {
	struct octets in;
	struct mikey_message *message;
	bool has_sakke;
};

/* The key serves every crypto session alike, so the map tells us nothing. */
static const char *skip_map(struct octets *in)
{
	unsigned count = octets_uint(in, 1);
	unsigned type = octets_uint(in, 1);

	if (type > MAP_GENERIC_ID)
		return "Unknown MIKEY CS ID map";
	if (type == MAP_SRTP_ID)
		octets_take(in, (size_t)count * SRTP_ID_ENTRY_LEN);
	for (unsigned i = 0; type == MAP_GENERIC_ID && i < count; i++) {
		octets_take(in, 2);                         /* CS ID and protocol */
		octets_take(in, octets_uint(in, 1) & 0x7f); /* policies */
		octets_counted(in, 2);                      /* session data */
		octets_counted(in, 1);                      /* SPI */
	}
	return NULL;
}

static const char *parse_header(struct mikey_parser *p, unsigned *next)
{
	if (octets_uint(&p->in, 1) != VERSION || octets_uint(&p->in, 1) != DATA_TYPE_SAKKE)
		return "Not a MIKEY-SAKKE I_MESSAGE";
	*next = octets_uint(&p->in, 1);
	if ((octets_uint(&p->in, 1) & 0x7f) != PRF_HMAC_SHA_256)
		return "MIKEY PRF is not HMAC-SHA-256";
	p->message->key_id = octets_uint(&p->in, 4);
	return skip_map(&p->in);
}

static const char *parse_time(struct mikey_parser *p)
{
	unsigned type = octets_uint(&p->in, 1);
	int64_t seconds = octets_uint(&p->in, 4);

	if (p->message->time_s)
		return repeated;
	if (type != TIME_NTP_UTC && type != TIME_NTP_UTC_32)
		return "MIKEY timestamp is not NTP-UTC";
	if (type == TIME_NTP_UTC)
		octets_take(&p->in, 4);
	/* The count wraps in 2036; low values lie after that (RFC 4330 3). */
	p->message->time_s = seconds > INT32_MAX ? seconds : seconds + (INT64_C(1) << 32);
	return NULL;
}

static const char *parse_rand(struct mikey_parser *p)
{
	struct octets value = octets_counted(&p->in, 1);

	if (p->message->rand_len)
		return repeated;
	if (value.left < MIKEY_MIN_RAND_LEN)
		return "MIKEY RAND is too short";
	memcpy(p->message->rand, value.next, value.left);
	p->message->rand_len = (uint8_t)value.left;
	return NULL;
}

static bool is_named(const struct mikey_party *party)
{
	return party->hidden || party->uri[0];
}

static const char *read_uri(char out[URI_SIZE], struct octets value)
{
	if (!value.left || memchr(value.next, '\0', value.left) ||
	    !span_copy(out, URI_SIZE, (struct span){ (const char *)value.next, value.left }))
		return "Bad MIKEY identity";
	return NULL;
}

static const char *read_uid(struct mikey_party *party, struct octets value)
{
	if (value.left != MIKEY_UID_LEN)
		return "Bad MIKEY identity";
	memcpy(party->uid, value.next, MIKEY_UID_LEN);
	party->hidden = true;
	return NULL;
}

static const char *parse_identity(struct mikey_parser *p)
{
	unsigned role = octets_uint(&p->in, 1);
	bool initiator =
		role == ROLE_INITIATOR || role == ROLE_INITIATOR_KMS || role == ROLE_INITIATOR_UID;
	struct mikey_party *party = initiator ? &p->message->initiator : &p->message->responder;

	octets_take(&p->in, 1); /* the ID type, on which senders of a UID differ */

	struct octets value = octets_counted(&p->in, 2);

	switch (role) {
	case ROLE_INITIATOR:
	case ROLE_RESPONDER:
		return is_named(party) ? repeated : read_uri(party->uri, value);
	case ROLE_INITIATOR_UID:
	case ROLE_RESPONDER_UID:
		return is_named(party) ? repeated : read_uid(party, value);
	case ROLE_INITIATOR_KMS:
	case ROLE_RESPONDER_KMS:
		return party->kms[0] ? repeated : read_uri(party->kms, value);
	default:
		return NULL;
	}
}

static bool fits_default_profile(unsigned type, struct octets value)
{
	/* AES-GCM, key length, salt length, AES-CM PRF, no re-keying, tag length. */
	static const uint8_t profile[][2] = { { 0, 6 }, { 1, 16 }, { 4, 12 },
					      { 5, 0 }, { 6, 0 },  { 20, 16 } };

	for (size_t i = 0; i < ARRAY_LEN(profile); i++)
		if (type == profile[i][0])
			return value.left <= 4 && octets_uint(&value, value.left) == profile[i][1];
	return true;
}

static const char *parse_policy(struct mikey_parser *p)
{
	octets_take(&p->in, 1); /* its number */

	unsigned protocol = octets_uint(&p->in, 1);
	struct octets parameters = octets_counted(&p->in, 2);

	while (protocol == PROTOCOL_SRTP && parameters.left) {
		unsigned type = octets_uint(&parameters, 1);
		struct octets value = octets_counted(&parameters, 1);

		if (parameters.failed)
			return cut_short;
		if (!fits_default_profile(type, value))
			return "MIKEY policy is not AEAD_AES_128_GCM";
	}
	return NULL;
}

static const char *parse_sakke(struct mikey_parser *p)
{
	unsigned parameter_set = octets_uint(&p->in, 1);
	unsigned scheme = octets_uint(&p->in, 1);
	struct octets value = octets_counted(&p->in, 2);

	if (p->has_sakke)
		return repeated;
	if (parameter_set != SAKKE_PARAMETER_SET || value.left != MIKEY_SAKKE_LEN)
		return "SAKKE data is not of parameter set 1";
	if (scheme != ID_SCHEME_UID)
		return "SAKKE identity scheme is not the 3GPP UID";
	memcpy(p->message->sakke, value.next, MIKEY_SAKKE_LEN);
	p->has_sakke = true;
	return NULL;
}

static const char *parse_payload(struct mikey_parser *p, unsigned type, unsigned *next)
{
	if (type == PAYLOAD_LAST)
		return "MIKEY message is not signed";
	*next = octets_uint(&p->in, 1);
	switch (type) {
	case PAYLOAD_T:
		return parse_time(p);
	case PAYLOAD_RAND:
		return parse_rand(p);
	case PAYLOAD_IDR:
		return parse_identity(p);
	case PAYLOAD_SP:
		return parse_policy(p);
	case PAYLOAD_SAKKE:
		return parse_sakke(p);
	case PAYLOAD_ID:
	case PAYLOAD_CERT:
	case PAYLOAD_EXTENSION:
		octets_take(&p->in, 1);
		octets_counted(&p->in, 2);
		return NULL;
	default:
		return "Unknown MIKEY payload";
	}
}

static const char *parse_signature(struct mikey_parser *p)
{
	if (octets_uint(&p->in, 2) != SIGNATURE_HEAD)
		return "MIKEY signature is not ECCSI";
	octets_take(&p->in, MIKEY_SIGNATURE_LEN);
	if (p->in.left)
		return "Data after the MIKEY signature";
	if (!p->message->time_s || !p->message->rand_len || !p->has_sakke ||
	    !is_named(&p->message->initiator) || !is_named(&p->message->responder))
		return "MIKEY message lacks a required payload";
	return NULL;
}

const char *mikey_parse(struct mikey_message *message, const void *bytes, size_t len)
{
	struct mikey_parser p = { .in = { .next = bytes, .left = len }, .message = message };
	unsigned next = PAYLOAD_LAST;

	*message = (struct mikey_message){ 0 };
	if (len > MIKEY_MAX_BYTES)
		return "MIKEY message is too large";

	const char *cause = parse_header(&p, &next);

	while (!cause && next != PAYLOAD_SIGN)
		cause = parse_payload(&p, next, &next);
	if (!cause)
		cause = parse_signature(&p);
	return p.in.failed ? cut_short : cause;
}

/* Each payload starts with the type of the next, which is filled in when that one begins. */
static void begin_payload(struct buf *out, size_t *type_at, enum payload type)
{
	if (!out->failed)
		out->data[*type_at] = (char)type;
	*type_at = out->len;
	if (type != PAYLOAD_SIGN)
		octets_add_uint(out, 1, PAYLOAD_LAST);
}

static void write_identity(struct buf *out, size_t *type_at, enum role role, const void *value,
			   size_t len)
{
	if (!len)
		return;
	begin_payload(out, type_at, PAYLOAD_IDR);
	buf_add(out, (uint8_t[]){ role, ID_TYPE_URI }, 2);
	octets_add_counted(out, 2, value, len);
}

static void write_party(struct buf *out, size_t *type_at, const struct mikey_party *party,
			enum role clear, enum role hidden)
{
	if (party->hidden)
		write_identity(out, type_at, hidden, party->uid, sizeof(party->uid));
	else
		write_identity(out, type_at, clear, party->uri, strlen(party->uri));
}

void mikey_write(struct buf *out, const struct mikey_message *message)
{
	const struct mikey_party *from = &message->initiator;
	const struct mikey_party *to = &message->responder;
	size_t type_at = out->len + 2;

	buf_add(out, (uint8_t[]){ VERSION, DATA_TYPE_SAKKE, PAYLOAD_LAST, PRF_HMAC_SHA_256 }, 4);
	octets_add_uint(out, 4, message->key_id);
	buf_add(out, (uint8_t[]){ 0, MAP_EMPTY }, 2);

	begin_payload(out, &type_at, PAYLOAD_T);
	octets_add_uint(out, 1, TIME_NTP_UTC);
	octets_add_uint(out, 4, (uint32_t)message->time_s);
	octets_add_uint(out, 4, 0);

	begin_payload(out, &type_at, PAYLOAD_RAND);
	octets_add_counted(out, 1, message->rand, message->rand_len);

	write_party(out, &type_at, from, ROLE_INITIATOR, ROLE_INITIATOR_UID);
	write_party(out, &type_at, to, ROLE_RESPONDER, ROLE_RESPONDER_UID);
	write_identity(out, &type_at, ROLE_INITIATOR_KMS, from->kms, strlen(from->kms));
	write_identity(out, &type_at, ROLE_RESPONDER_KMS, to->kms, strlen(to->kms));

	begin_payload(out, &type_at, PAYLOAD_SAKKE);
	buf_add(out, (uint8_t[]){ SAKKE_PARAMETER_SET, ID_SCHEME_UID }, 2);
	octets_add_counted(out, 2, message->sakke, sizeof(message->sakke));

	begin_payload(out, &type_at, PAYLOAD_SIGN);
	octets_add_uint(out, 2, SIGNATURE_HEAD);
}

const char *mikey_unwrap(uint8_t out[MIKEY_MAX_BYTES], size_t *out_len, const void *body,
			 size_t len)
{
	struct span text = { len ? body : "", len };

	if (len && text.data[0] == VERSION) {
		if (len > MIKEY_MAX_BYTES)
			return "MIKEY message is too large";
		memcpy(out, body, len);
		*out_len = len;
		return NULL;
	}
	text = span_trim(text);
	span_skip(&text, "mikey");
	if (!base64_parse(out, MIKEY_MAX_BYTES, out_len, text.data, text.len))
		return "MIKEY message is too large or not base64";
	return NULL;
}

uint32_t mikey_key_id(const char *key_mgmt)
{
	uint8_t bytes[MIKEY_MAX_BYTES];
	struct octets in = { .next = bytes };

	if (mikey_unwrap(bytes, &in.left, key_mgmt, strlen(key_mgmt)) ||
	    octets_uint(&in, 1) != VERSION || octets_uint(&in, 1) != DATA_TYPE_SAKKE)
		return 0;
	octets_take(&in, 2); /* next payload and PRF */
	return octets_uint(&in, 4);
}
