#include "lib/profile/from_text.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "lib/base/text.h"
#include "lib/json/types.h"
#include "lib/profile/keys.h"

#define SEPARATORS ",; "
#define DIGITS "0123456789"
#define TRUNK_PREFIX "(0)"
/* Room for an identity whose every octet is escaped. */
#define TYPED_SIZE ((size_t)3 * URI_SIZE)

static bool starts_with(const char *text, const char *prefix)
{
	return strncasecmp(text, prefix, strlen(prefix)) == 0;
}

static bool is_sip(const char *text)
{
	return starts_with(text, "sip:") || starts_with(text, "sips:");
}

/* Every kind of blank becomes a space, and a line break a comma. */
static void add_plain(struct buf *out, const char *text)
{
	for (size_t blank; *text; text += blank > 0 ? blank : 1) {
		blank = text_blank_len(text);
		if (*text == '\n' || *text == '\r')
			buf_add_text(out, ",");
		else
			buf_add(out, blank > 0 ? " " : text, 1);
	}
}

/* Without its spaces and slashes, and without the (0) that only callers in the country dial. */
static void compact_number(char *number)
{
	bool is_global = strchr(number, '+') != NULL;
	char *out = number;

	for (const char *at = number; *at; at++) {
		if (is_global && starts_with(at, TRUNK_PREFIX))
			at += strlen(TRUNK_PREFIX) - 1;
		else if (*at != ' ' && *at != '/')
			*out++ = *at;
	}
	*out = '\0';
}

/* What is inside the brackets of: Ana <sip:ana@example.org>. */
static char *strip_brackets(char *text)
{
	char *open = strchr(text, '<');
	char *close = open ? strchr(open, '>') : NULL;

	if (!close || close[1])
		return text;
	*close = '\0';
	return text_trim(open + 1);
}

/* A public identity may be a telephone number, but not one whose country is unknown. */
static bool complete_identity(char uri[TYPED_SIZE], char *typed, bool is_public, const char *domain)
{
	char *text = strip_brackets(text_trim(typed));
	bool has_domain = strchr(text, '@') != NULL;

	if (!has_domain && (*text == '+' || starts_with(text, "tel:")))
		compact_number(text);
	if (is_sip(text) || starts_with(text, "tel:"))
		return text_copy(uri, TYPED_SIZE, text);
	if (!*text || text[strcspn(text, ":@")] == ':')
		return false;
	if (has_domain)
		return text_format(uri, TYPED_SIZE, "sip:%s", text);
	if (is_public && *text == '+')
		return text_format(uri, TYPED_SIZE, "tel:%s", text);
	if (is_public && !text[strspn(text, DIGITS "+-./() ")])
		return false;
	return text_format(uri, TYPED_SIZE, "sip:%s@%s", text, domain);
}

static int to_identity(char id[URI_SIZE], char uri[TYPED_SIZE], const char *text, bool is_public,
		       const char *domain)
{
	struct buf plain = { 0 };
	int err = EINVAL;

	add_plain(&plain, text);
	if (plain.failed)
		err = ENOMEM;
	else if (plain.len > 0 && complete_identity(uri, plain.data, is_public, domain))
		err = uri_normalize(id, uri);
	buf_free(&plain);
	return err;
}

int mcptt_id_from_text(char id[URI_SIZE], const char *text, const char *domain)
{
	char uri[TYPED_SIZE];

	return to_identity(id, uri, text, false, domain);
}

/* Not normalized, which is left to the reader of the key, with its stricter checks. */
static json_t *identity_value(const char *text, bool is_public, const char *domain)
{
	char id[URI_SIZE];
	char uri[TYPED_SIZE];

	return json_string(to_identity(id, uri, text, is_public, domain) == 0 ? uri : text);
}

/* Where the groups of digits end that follow `end`, the end of a number's first word. */
static const char *skip_digit_groups(const char *item, const char *end)
{
	for (;;) {
		const char *group = end + strspn(end, " ");
		bool follows_scheme = end == item + strlen("tel:") && end[-1] == ':';

		if (!*group || !(strchr(DIGITS "(-/", *group) || follows_scheme) ||
		    strchr(SEPARATORS, *group))
			return end;
		end = group + strcspn(group, SEPARATORS);
	}
}

/* Tells ;user=phone from the next item of a list with semicolons. */
static bool is_uri_parameter(const char *text)
{
	size_t len = strcspn(text, SEPARATORS "=:@");

	return text[len] == '=' ||
	       (len == strlen("lr") && starts_with(text, "lr") && text[len] != '@');
}

static const char *identity_end(const char *item, bool is_public)
{
	const char *bracket = item + strcspn(item, "<,;:@");
	const char *end = item;

	if (*bracket == '<' && strchr(bracket, '>'))
		return strchr(bracket, '>') + 1;
	if (is_sip(item)) {
		/* The user part may hold commas and semicolons (RFC 3261 25.1). */
		const char *user = strchr(item, ':') + 1;

		if (user[strcspn(user, " :@")] == '@')
			end = strchr(user, '@');
	}
	end += strcspn(end, SEPARATORS);
	if (!memchr(item, '@', (size_t)(end - item)) &&
	    (starts_with(item, "tel:") || strchr(is_public ? DIGITS "(+" : "+", *item)))
		end = skip_digit_groups(item, end);
	while (*end == ';' && is_uri_parameter(end + 1))
		end += 1 + strcspn(end + 1, SEPARATORS);
	return end;
}

static json_t *split_identities(char *text, bool is_public, const char *domain)
{
	json_t *items = json_array();

	while (*(text += strspn(text, SEPARATORS))) {
		size_t len = (size_t)(identity_end(text, is_public) - text);
		char after = text[len];

		text[len] = '\0';
		if (json_array_append_new(items, identity_value(text, is_public, domain)) != 0) {
			json_decref(items);
			return NULL;
		}
		text += len;
		*text = after;
	}
	return items;
}

static json_t *split_rights(const struct json_key *keys, char *text)
{
	json_t *rights = json_keys_write(keys, &(uint32_t){ 0 });
	char *rest = NULL;

	for (const char *name = strtok_r(text, SEPARATORS, &rest); name;
	     name = strtok_r(NULL, SEPARATORS, &rest)) {
		if (json_object_set_new(rights, name, json_true()) != 0) {
			json_decref(rights);
			return NULL;
		}
	}
	return rights;
}

static json_t *split_words(char *text)
{
	json_t *words = json_array();
	char *rest = NULL;

	for (const char *word = strtok_r(text, SEPARATORS, &rest); word;
	     word = strtok_r(NULL, SEPARATORS, &rest)) {
		if (json_array_append_new(words, json_string(word)) != 0) {
			json_decref(words);
			return NULL;
		}
	}
	return words;
}

static json_t *list_value(const struct json_key *key, const char *text, const char *domain)
{
	struct buf plain = { 0 };
	json_t *value = NULL;

	add_plain(&plain, *text ? text : " ");
	if (plain.failed)
		value = NULL;
	else if (key->type == &text_type_mcptt_id || key->type == &text_type_public_id)
		value = split_identities(plain.data, key->type == &text_type_public_id, domain);
	else
		value = key->keys ? split_rights(key->keys, plain.data) : split_words(plain.data);
	buf_free(&plain);
	return value;
}

static json_t *bool_value(const char *text)
{
	bool value;

	return text_to_bool(text, &value) ? json_boolean(value) : json_string(text);
}

/* 5.0 and 5,00 are five, but 5,000 is five thousand in some countries. */
static json_t *number_value(const char *text)
{
	size_t len = strcspn(text, ".,");
	const char *fraction = text[len] ? text + len + 1 : "0";
	uint64_t number;

	if ((strcmp(fraction, "0") == 0 || strcmp(fraction, "00") == 0) &&
	    text_to_uint(text, len, UINT_MAX, &number))
		return json_integer((json_int_t)number);
	return json_string(text);
}

/* With a decimal point or comma. Three decimals could be thousands, except after a 0. */
static json_t *seconds_value(const char *text)
{
	size_t len = strcspn(text, ".,");
	const char *fraction = text[len] ? text + len + 1 : "0";
	size_t decimals = strlen(fraction);
	uint64_t whole;
	uint64_t part;

	if (!text_to_uint(text, len, UINT_MAX, &whole) ||
	    !text_to_uint(fraction, decimals, UINT_MAX, &part) || (decimals == 3 && whole > 0))
		return json_string(text);
	return part ? json_real((double)whole + (double)part / pow(10, (double)decimals))
		    : json_integer((json_int_t)whole);
}

static json_t *choice_value(const char *const *choices, const char *text)
{
	const char *word = strcasecmp(text, "auto") == 0 ? "automatic" : text;

	for (; *choices; choices++) {
		if (strcasecmp(word, *choices) == 0)
			return json_string(*choices);
	}
	return json_string(text);
}

/* Anything that does not look like a public identity is a client ID. */
static json_t *device_value(const char *text, const char *domain)
{
	if (*text == '+' || starts_with(text, "tel:") || strcasestr(text, "<sip:") ||
	    strcasestr(text, "<tel:"))
		return identity_value(text, true, domain);
	return json_string(text);
}

json_t *profile_value_from_text(const struct json_key *key, const char *text, const char *domain)
{
	if (key->keys || (key->flags & KEY_LIST))
		return list_value(key, text, domain);
	if (key->kind == KEY_BOOL || key->kind == KEY_BIT)
		return bool_value(text);
	if (key->kind == KEY_UINT)
		return number_value(text);
	if (key->kind == KEY_SECONDS)
		return seconds_value(text);
	if (key->kind == KEY_CHOICE)
		return choice_value(key->choices, text);
	if (key->type == &text_type_device)
		return device_value(text, domain);
	return json_string(text);
}
