#include "lib/json/types.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/base/uri.h"

#define MAX_PLAIN_BYTES 255

static bool has_control(const char *text)
{
	for (; *text; text++) {
		if ((unsigned char)*text < ' ' || *text == 0x7F)
			return true;
	}
	return false;
}

size_t text_blank_len(const char *text)
{
	/* NOLINTBEGIN(misc-misleading-bidirectional): these are what is looked for. */
	static const char *const blanks[] = { "\u00A0", "\u00AD", "\u2002", "\u2003", "\u2009",
					      "\u200B", "\u200E", "\u200F", "\u202A", "\u202C",
					      "\u202F", "\u2060", "\u3000", "\uFEFF" };
	/* NOLINTEND(misc-misleading-bidirectional) */

	if ((unsigned char)*text < 0x80)
		return *text && (*text <= ' ' || *text == 0x7F);
	for (size_t i = 0; i < ARRAY_LEN(blanks); i++) {
		if (strncmp(text, blanks[i], strlen(blanks[i])) == 0)
			return strlen(blanks[i]);
	}
	return 0;
}

bool text_has_blank(const char *text)
{
	while (*text && text_blank_len(text) == 0)
		text++;
	return *text != '\0';
}

char *text_trim(char *text)
{
	while (text_blank_len(text) > 0)
		text += text_blank_len(text);

	char *end = text;

	for (char *at = text; *at;) {
		size_t blank = text_blank_len(at);

		at += blank > 0 ? blank : 1;
		if (blank == 0)
			end = at;
	}
	*end = '\0';
	return text;
}

char *path_folder(const char *path)
{
	char copy[PATH_MAX];

	if (!text_copy(copy, sizeof(copy), path)) {
		errno = ENAMETOOLONG;
		return NULL;
	}
	return realpath(dirname(copy), NULL);
}

static int parse_plain(const char *text, UNUSED const char *folder, void *value)
{
	if (!*text || strlen(text) > MAX_PLAIN_BYTES || has_control(text))
		return EINVAL;
	return text_replace(value, text);
}

static int parse_path(const char *text, const char *folder, void *value)
{
	char path[PATH_MAX];

	if (!*text || has_control(text))
		return EINVAL;
	if (*text == '/')
		return text_replace(value, text);
	if (!text_format(path, sizeof(path), "%s/%s", strcmp(folder, "/") ? folder : "", text))
		return ENAMETOOLONG;
	return text_replace(value, path);
}

#define IDENTITY_EXPECTED "a URI like sip:USER@DOMAIN or tel:+NUMBER without spaces"

static int parse_identity(const char *text, UNUSED const char *folder, void *value)
{
	char uri[URI_SIZE];

	if (text_has_blank(text) || uri_normalize(uri, text) != 0)
		return EINVAL;
	if (!uri_is_tel(uri) && !strchr(uri, '@'))
		return EINVAL;
	if (strchr(text, '@') != strrchr(text, '@'))
		return EINVAL; /* a second identity, which would pass for a parameter */
	return text_replace(value, uri);
}

const struct text_type text_type_plain = {
	.expected = "a text of 1 to 255 bytes on one line",
	.size = sizeof(char *),
	.parse = parse_plain,
};

const struct text_type text_type_path = {
	.expected = "a path",
	.size = sizeof(char *),
	.parse = parse_path,
};

const struct text_type text_type_mcptt_id = {
	.expected = IDENTITY_EXPECTED,
	.size = sizeof(char *),
	.parse = parse_identity,
};

const struct text_type text_type_public_id = {
	.expected = IDENTITY_EXPECTED,
	.size = sizeof(char *),
	.parse = parse_identity,
};
