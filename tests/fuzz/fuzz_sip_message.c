/* What we read out of a SIP message once sofia-sip has parsed it, and the masking for traces. */
#include <sofia-sip/sip_util.h>

#include "lib/sip/contacts.h"
#include "lib/sip/mask.h"
#include "tests/fuzz/fuzz.h"

static void read_contacts(const struct message *message)
{
	struct text_list associated = { 0 };
	struct contact contact;

	for (size_t i = 0; i < 4 && contact_read(&contact, message, i); i++) {
		REQUIRE(!strpbrk(contact.instance, "\"<> \r\n"));
		contact_uri_equal(contact.uri, contact.gruu);
	}
	contact_add_associated_uris(&associated, message, 4);
	REQUIRE(associated.count <= 4);
	text_list_free(&associated);
}

static void read_headers(const struct message *message)
{
	struct identities identities;
	struct content copied = { 0 };
	struct parts parts;
	char uri[URI_SIZE];
	uint32_t seconds;

	/* The transaction layer passes on no other; a message inside a body may be any. */
	if (sip_sanity_check(message->sip) == 0) {
		if (message->sip->sip_request)
			message_request_uri(message, uri);
		message_from(message, uri);
		message_to(message, uri);
	}
	message_asserted_identities(message, &identities);
	message_preferred_identities(message, &identities);
	read_contacts(message);
	message_contact_param(message, "+g.3gpp.mcptt");
	message_expires(message, &seconds);
	message_header(message, "Answer-Mode", 0);
	message_digest_params(message, 0);
	message_allows_update(message);
	message_wants_privacy(message);
	message_session_expires(message);
	message_warning_code(message);
	message_parts(message, &parts);
	message_copy_warnings(message, &copied);
	message_copy_reasons(message, &copied);
	message_copy_retry_after(message, &copied);
	content_free(&copied);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct message message;
	struct buf masked = { 0 };

	mask_secrets(&masked, (const char *)data, len);
	REQUIRE(strlen(buf_text(&masked)) == masked.len);
	buf_free(&masked);
	if (message_parse(&message, (const char *)data, len) == 0) {
		fuzz_accept();
		read_headers(&message);
		message_free(&message);
	}
	return 0;
}
