/* Reading a received SIP message. A returned text lives as long as the message. */
#ifndef LIB_SIP_MESSAGE_H
#define LIB_SIP_MESSAGE_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/uri.h"
#include "lib/wire/multipart.h"
#include "lib/sip/content.h"
#include "lib/sip/hop.h"

/* A SIP URI and a telephone number (RFC 3325 9.1). */
#define MESSAGE_MAX_IDENTITIES 2
#define MAX_FORWARDS 70 /* of a request that we start (RFC 3261 8.1.1.6) */

enum method {
	METHOD_OTHER,
	METHOD_INVITE,
	METHOD_ACK,
	METHOD_BYE,
	METHOD_CANCEL,
	METHOD_OPTIONS,
	METHOD_REGISTER,
	METHOD_PUBLISH,
	METHOD_UPDATE,
	METHOD_INFO,
	METHOD_PRACK
};

struct message {
	struct msg_s *msg;
	const struct sip_s *sip;
	struct hop source;
	const char *failure; /* why it is local; else NULL */
};

/* Normalized. */
struct identities {
	size_t count;
	char uri[MESSAGE_MAX_IDENTITIES][URI_SIZE];
};

enum refresher {
	REFRESHER_UNSAID,
	REFRESHER_UAC,
	REFRESHER_UAS
};

/* RFC 4028. */
struct session_expires {
	uint32_t seconds;     /* 0: no Session-Expires */
	uint32_t min_seconds; /* 0: no Min-SE */
	enum refresher refresher;
	bool supported;
};

/* A request carried as message/sip (RFC 3261 27.5). Returns 0, EINVAL or ENOMEM. */
int message_parse(struct message *message, const char *text, size_t len);
/* The same for one that may lack CSeq, and is read only for its optional headers. */
int message_parse_fragment(struct message *message, const char *text, size_t len);
/* For what these two or the parser made. */
void message_free(struct message *message);

/* The parser has cut up the text that came, so it is printed anew. */
void message_print(const struct message *message, struct buf *out);

/* For a response, the method of its request. */
enum method message_method(const struct message *message);
const char *message_method_name(const struct message *message);
/* An INVITE outside any dialog. */
bool message_starts_call(const struct message *request);
/* Its To has a tag. */
bool message_is_in_dialog(const struct message *request);
/* 0 for a request. */
int message_status(const struct message *message);
const char *message_phrase(const struct message *message);
/* A response that no peer sent: 408 for silence, 503 for a transport failure. */
bool message_is_local(const struct message *message);
const char *message_call_id(const struct message *message);
uint32_t message_cseq(const struct message *message);

/* Each gives a normalized URI, or false and "". */
bool message_request_uri(const struct message *message, char out[URI_SIZE]);
bool message_from(const struct message *message, char out[URI_SIZE]);
bool message_to(const struct message *message, char out[URI_SIZE]);
void message_asserted_identities(const struct message *message, struct identities *identities);
void message_preferred_identities(const struct message *message, struct identities *identities);

/* A parameter of the first Contact: its value, "" if it has none, or NULL if absent. */
const char *message_contact_param(const struct message *message, const char *name);
/* The Expires header. For the expires parameter of a Contact, see lib/sip/contacts.h. */
bool message_expires(const struct message *message, uint32_t *seconds);

/* Headers that lib/sip/headers.h reads. */
const char *message_header(const struct message *message, const char *name, size_t index);
const char *message_event(const struct message *message);
const char *message_if_match(const struct message *message);
/* The parameters of the index-th Digest Authorization, as name=value, ended by NULL. Or NULL. */
const char *const *message_digest_params(const struct message *message, size_t index);

/* Whether Accept, if there is one, covers this type. */
bool message_accepts(const struct message *message, const char *type);

struct subscription_state {
	bool is_terminated;
	const char *reason; /* or NULL */
	uint32_t expires_s; /* 0 if unsaid */
};

/* Of a NOTIFY (RFC 6665 8.2.3). */
struct subscription_state message_subscription_state(const struct message *message);

/* Whether Resource-Priority has this value. */
bool message_has_priority(const struct message *message, const char *value);
/* Whether Accept-Contact has this feature tag (RFC 3841), with a value that contains `value`. */
bool message_accepts_contact(const struct message *message, const char *tag, const char *value);
bool message_allows_update(const struct message *message);
/* RFC 3323: the sender's identity is to be withheld. */
bool message_wants_privacy(const struct message *message);
/* 70 if absent. */
unsigned message_max_forwards(const struct message *message);
struct session_expires message_session_expires(const struct message *message);
/* The number inside the first MCPTT Warning (TS 24.379 4.4), or 0. */
int message_warning_code(const struct message *message);
bool message_has_warning(const struct message *message, int code);

/* Each copies the headers of that name, for passing on. */
void message_copy_warnings(const struct message *message, struct content *content);
void message_copy_reasons(const struct message *message, struct content *content);
void message_copy_retry_after(const struct message *message, struct content *content);

/* Splits the body. Returns NULL, or a reason phrase for 400. */
const char *message_parts(const struct message *message, struct parts *parts);
bool message_has_body(const struct message *message);
/* A look that costs less than parsing. */
bool message_body_mentions(const struct message *message, const char *word);

#endif
