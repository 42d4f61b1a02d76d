#include "lib/base/uri.h"

#include <ctype.h>
#include <errno.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

#include "lib/base/text.h"

#define UNRESERVED_MARKS "-_.!~*'()"
#define USER_MARKS UNRESERVED_MARKS "&=+$,;?/"

struct uri_writer {
	char *out;
	size_t len; /* keeps counting past the end of out */
};

static void put(struct uri_writer *writer, int c)
{
	if (writer->len < URI_SIZE)
		writer->out[writer->len] = (char)c;
	writer->len++;
}

static bool is_plain(uint8_t c, const char *marks)
{
	return c >= 0x80 || isalnum(c) || (c && strchr(marks, c));
}

static bool put_user(struct uri_writer *writer, const char *user, const char *end)
{
	for (const char *at = user; at < end; at++) {
		uint8_t c = (uint8_t)*at;

		if (c != '%') {
			if (!is_plain(c, USER_MARKS))
				return false;
			put(writer, c);
			continue;
		}
		if (end - at < 3 || !text_from_hex(&c, 1, (char[]){ at[1], at[2], '\0' }))
			return false;
		if (is_plain(c, UNRESERVED_MARKS)) {
			put(writer, c);
		} else {
			put(writer, '%');
			put(writer, toupper((uint8_t)at[1]));
			put(writer, toupper((uint8_t)at[2]));
		}
		at += 2;
	}
	return end > user;
}

static bool put_host_and_port(struct uri_writer *writer, const char *host)
{
	const char *end = host + strcspn(host, ";?");
	const char *at = host;
	uint64_t port;

	if (*at == '[') {
		at += 1 + strspn(at + 1, "0123456789abcdefABCDEF:.");
		if (*at != ']' || at == host + 1)
			return false;
		at++;
	} else {
		while ((uint8_t)*at < 0x80 && is_plain((uint8_t)*at, "-._"))
			at++;
	}
	if (at == host)
		return false;
	if (at < end &&
	    (*at != ':' || !text_to_uint(at + 1, (size_t)(end - at - 1), UINT16_MAX, &port)))
		return false;
	for (at = host; at < end; at++)
		put(writer, tolower((uint8_t)*at));
	return true;
}

static bool put_sip(struct uri_writer *writer, const char *rest)
{
	const char *at_sign = strchr(rest, '@');

	if (at_sign) {
		if (!put_user(writer, rest, rest + strcspn(rest, ":@")))
			return false;
		put(writer, '@');
		rest = at_sign + 1;
	}
	return put_host_and_port(writer, rest);
}

static bool put_tel(struct uri_writer *writer, const char *rest)
{
	bool has_digit = false;

	if (*rest == '+')
		put(writer, *rest++);
	for (; *rest && *rest != ';'; rest++) {
		if (strchr("-.()", *rest))
			continue;
		if (!isxdigit((uint8_t)*rest) && *rest != '*' && *rest != '#')
			return false;
		put(writer, tolower((uint8_t)*rest));
		has_digit = true;
	}
	return has_digit;
}

static bool is_utf8(const char *text, size_t len)
{
	for (size_t step; len > 0; text += step, len -= step) {
		step = text_utf8_char_len(text, len);
		if (step == 0)
			return false;
	}
	return true;
}

bool uri_is_tel(const char *uri)
{
	return strncasecmp(uri, "tel:", 4) == 0;
}

int uri_normalize(char out[URI_SIZE], const char *text)
{
	char result[URI_SIZE] = "";
	struct uri_writer writer = { result, 0 };
	bool is_tel = uri_is_tel(text);

	if (!is_tel && strncasecmp(text, "sip:", 4) != 0 && strncasecmp(text, "sips:", 5) != 0)
		return EINVAL;
	do
		put(&writer, tolower((uint8_t)*text));
	while (*text++ != ':');
	if (!(is_tel ? put_tel(&writer, text) : put_sip(&writer, text)))
		return EINVAL;
	if (writer.len >= URI_SIZE)
		return ENAMETOOLONG;
	if (!is_utf8(result, writer.len))
		return EINVAL;
	memcpy(out, result, writer.len + 1);
	return 0;
}

static const char *after_scheme(const char *uri)
{
	const char *colon = strchr(uri, ':');

	return colon ? colon + 1 : "";
}

const char *uri_host(char out[URI_SIZE], const char *uri)
{
	const char *at_sign = strchr(uri, '@');
	const char *host = at_sign ? at_sign + 1 : after_scheme(uri);
	size_t len = *host == '[' ? strcspn(host, "]") + 1 : strcspn(host, ":");

	if (uri_is_tel(uri))
		len = 0;
	text_copy(out, len < URI_SIZE ? len + 1 : URI_SIZE, host);
	return out;
}

bool uri_same_host(const char *one, const char *other)
{
	char hosts[2][URI_SIZE];

	return strcmp(uri_host(hosts[0], one), uri_host(hosts[1], other)) == 0;
}

const char *uri_user(char out[URI_SIZE], const char *uri)
{
	const char *user = after_scheme(uri);
	size_t len = strcspn(user, "@");

	if (!user[len] && !uri_is_tel(uri))
		len = 0;
	text_copy(out, len < URI_SIZE ? len + 1 : URI_SIZE, user);
	return out;
}

const char *uri_escape(char out[3 * URI_SIZE], const char *uri)
{
	char *next = out;

	for (size_t i = 0; uri[i] && i + 1 < URI_SIZE; i++) {
		if ((uint8_t)uri[i] < 0x80) {
			*next++ = uri[i];
		} else {
			text_format(next, 4, "%%%02X", (uint8_t)uri[i]);
			next += 3;
		}
	}
	*next = '\0';
	return out;
}
