#include "lib/sip/contacts.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <sofia-sip/sip_header.h>

#include "lib/base/text.h"
#include "lib/sip/headers.h"
#include "lib/wire/span.h"

/* A value is passed on in a header or a Request-URI, so one with any other character is ignored. */
#define URI_CHARACTERS                                                                             \
	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._~:/?[]@!$&'()*+,;=%"
#define MAX_PARAMETER_BYTES 512
#define MAX_COMPARED_PARAMETERS 16 /* the time taken grows with the square */

/* The URI in a parameter's value, without its quotes and angle brackets. */
static const char *uri_parameter(su_home_t *home, const sip_contact_t *header, const char *name)
{
	const char *value = msg_params_find(header->m_params, name);

	if (!value)
		return "";
	value += strspn(value, "\"<");

	size_t len = strspn(value, URI_CHARACTERS);

	if (len > MAX_PARAMETER_BYTES || value[len + strspn(value + len, ">\"")])
		return "";
	value = su_strndup(home, value, (isize_t)len);
	return value ? value : "";
}

static bool is_tagged(const sip_contact_t *header)
{
	const char *services = msg_params_find(header->m_params, "+g.3gpp.icsi-ref");

	return msg_params_find(header->m_params, "+g.3gpp.mcptt") ||
	       (services && strcasestr(services, "3gpp-service.ims.icsi.mcptt"));
}

static bool read_expires(const struct message *message, const sip_contact_t *header,
			 uint32_t *seconds)
{
	const char *own = header->m_expires;

	if (!own || *own < '0' || *own > '9')
		return message_expires(message, seconds);

	unsigned long long asked = strtoull(own, NULL, 10);

	*seconds = asked < UINT32_MAX ? (uint32_t)asked : UINT32_MAX;
	return true;
}

bool contact_read(struct contact *contact, const struct message *message, size_t index)
{
	su_home_t *home = msg_home(message->msg);
	const sip_contact_t *header = message->sip->sip_contact;

	for (; header && index > 0; index--)
		header = header->m_next;
	if (!header)
		return false;
	*contact = (struct contact){ .uri = url_as_text(home, header->m_url),
				     .instance = uri_parameter(home, header, "+sip.instance"),
				     .gruu = uri_parameter(home, header, "pub-gruu"),
				     .tagged = is_tagged(header) };
	contact->has_expires = read_expires(message, header, &contact->expires_s);
	return contact->uri != NULL;
}

static bool equal_but_for_case(struct span a, struct span b)
{
	return a.len == b.len && (!a.len || strncasecmp(a.data, b.data, a.len) == 0);
}

static struct span parameters_of(const url_t *uri)
{
	return span_of(uri->url_params ? uri->url_params : "");
}

static bool agrees_with_parameter(const url_t *uri, struct span name, struct span value)
{
	static const char *const never_ignored[] = { "transport", "user", "ttl", "method",
						     "maddr",     "gr",   "sos" };

	for (struct span rest = parameters_of(uri); rest.len;) {
		struct span own = span_cut(&rest, ';');

		if (equal_but_for_case(span_cut(&own, '='), name))
			return equal_but_for_case(own, value);
	}
	for (size_t i = 0; i < ARRAY_LEN(never_ignored); i++) {
		if (span_is(name, never_ignored[i]))
			return false;
	}
	return true;
}

static bool agrees_with_parameters(const url_t *uri, const url_t *other)
{
	struct span rest = parameters_of(other);

	for (size_t count = 0; rest.len; count++) {
		struct span value = span_cut(&rest, ';');
		struct span name = span_cut(&value, '=');

		if (count == MAX_COMPARED_PARAMETERS || !agrees_with_parameter(uri, name, value))
			return false;
	}
	return true;
}

bool contact_uri_equal(const char *a, const char *b)
{
	if (strcmp(a, b) == 0)
		return true;

	/* The types are compared because url_cmp finds "*" equal to any URI. */
	su_home_t home[1] = { SU_HOME_INIT(home) };
	const url_t *one = url_make(home, a);
	const url_t *other = url_make(home, b);
	bool equal = one && other && one->url_type == other->url_type && url_cmp(one, other) == 0 &&
		     agrees_with_parameters(one, other) && agrees_with_parameters(other, one);

	su_home_deinit(home);
	return equal;
}

static const char *skip_quoted_string(const char *quote)
{
	const char *at = quote + 1;

	for (; *at && *at != '"'; at++)
		at += *at == '\\' && at[1];
	return at + (*at == '"');
}

static int add_if_uri(struct text_list *uris, const char *word, size_t len)
{
	char text[3 * URI_SIZE];
	char uri[URI_SIZE];

	if (!text_format(text, sizeof(text), "%.*s", (int)len, word) ||
	    uri_normalize(uri, text) != 0 || text_list_contains(uris, uri))
		return 0;
	return text_list_add(uris, uri);
}

/* No SIP parser would take this list: Kamailio's S-CSCF writes it as <sip:a@x, tel:+1>. */
static int add_uris(struct text_list *uris, const char *at, size_t max)
{
	bool in_brackets = false;
	int err = 0;

	while (*at && !err && uris->count < max) {
		size_t len = strcspn(at, in_brackets ? "<>\" \t\r\n" : "<>\" \t\r\n,");

		if (len) {
			err = add_if_uri(uris, at, len - (at[len - 1] == ','));
			at += len;
		} else if (*at == '"') {
			at = skip_quoted_string(at);
		} else {
			in_brackets = *at == '<' || (in_brackets && *at != '>');
			at++;
		}
	}
	return err;
}

int contact_add_associated_uris(struct text_list *uris, const struct message *message, size_t max)
{
	const char *value;

	for (size_t i = 0; (value = message_header(message, "P-Associated-URI", i)) != NULL; i++) {
		if (add_uris(uris, value, max) != 0)
			return ENOMEM;
	}
	return 0;
}
