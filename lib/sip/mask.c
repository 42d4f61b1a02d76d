#include "lib/sip/mask.h"

#include <string.h>
#include <strings.h>

/*
 * Works on the text, not on parsed bodies, so that it also covers malformed messages and a request
 * carried inside another. What follows `start` is hidden up to `end`, or to the message's end.
 */
static const struct secret {
	const char *start;
	const char *end;
	bool folds; /* a header goes on over indented lines */
} secrets[] = {
	{ "Authorization", "\n", true },
	{ "Authentication-Info", "\n", true },
	{ "inline:", "\n", false },
	{ "a=key-mgmt:", "\n", false },
	{ "\nk=", "\n", false },
	{ "application/mikey", "\n--", false },
	{ "mcptt-access-token", "mcptt-access-token>", false },
};

static const struct secret *secret_at(const char *text, size_t len)
{
	for (size_t i = 0; i < ARRAY_LEN(secrets); i++) {
		size_t start_len = strlen(secrets[i].start);

		if (start_len <= len && strncasecmp(text, secrets[i].start, start_len) == 0)
			return &secrets[i];
	}
	return NULL;
}

static const char *skip_secret(const struct secret *secret, const char *from, const char *end)
{
	for (;;) {
		const char *found =
			memmem(from, (size_t)(end - from), secret->end, strlen(secret->end));

		if (!found)
			return end;
		from = found + strlen(secret->end);
		if (!secret->folds || from == end || (*from != ' ' && *from != '\t'))
			return found;
	}
}

void mask_secrets(struct buf *out, const char *message, size_t len)
{
	const char *end = message + len;

	for (const char *at = message; at < end;) {
		const struct secret *secret = secret_at(at, (size_t)(end - at));

		if (!secret) {
			buf_add(out, *at ? at : "?", 1);
			at++;
			continue;
		}
		buf_add(out, at, strlen(secret->start));
		buf_add_text(out, " *** ");
		at = skip_secret(secret, at + strlen(secret->start), end);
		/* A closing tag must not open the secret again. */
		if (at < end && secret->end[0] != '\n') {
			buf_add_text(out, secret->end);
			at += strlen(secret->end);
		}
	}
}
