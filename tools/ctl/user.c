/* Turns KEY=VALUE words and files into requests. The server checks the values. */
#include <limits.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "lib/base/text.h"
#include "lib/control/socket.h"
#include "lib/json/file.h"
#include "lib/profile/keys.h"
#include "lib/profile/xml.h"
#include "tools/ctl/ctl.h"
#include "tools/ctl/print.h"

#define RIGHT_PREFIX "allow."

static json_t *split_list(const char *text)
{
	json_t *items = json_array();

	while (*(text += strspn(text, ", "))) {
		size_t len = strcspn(text, ", ");

		json_array_append_new(items, json_stringn(text, len));
		text += len;
	}
	return items;
}

/* Exactly these rights. */
static json_t *parse_rights(const char *text)
{
	json_t *names = split_list(text);
	json_t *rights = json_object();

	for (enum right right = 0; right < RIGHT_COUNT; right++)
		json_object_set_new(rights, right_name(right), json_false());
	for (size_t i = 0; i < json_array_size(names); i++)
		json_object_set_new(rights, json_string_value(json_array_get(names, i)),
				    json_true());
	json_decref(names);
	return rights;
}

/* What does not fit its key stays a text, so that the server says what it expected. */
static json_t *parse_value(const struct json_key *key, const char *text)
{
	bool is_true = strcmp(text, "true") == 0 || strcmp(text, "yes") == 0;
	bool is_false = strcmp(text, "false") == 0 || strcmp(text, "no") == 0;
	uint64_t number;

	if (!key)
		return json_string(text);
	if (key->keys)
		return parse_rights(text);
	if (!*text)
		return json_null();
	if (key->flags & KEY_LIST)
		return split_list(text);
	if ((key->kind == KEY_BOOL || key->kind == KEY_BIT) && (is_true || is_false))
		return json_boolean(is_true);
	if (key->kind == KEY_UINT && text_to_uint(text, strlen(text), UINT_MAX, &number))
		return json_integer((json_int_t)number);
	return json_string(text);
}

static int read_password(struct ctl *ctl, json_t *values)
{
	struct termios shown;
	bool is_terminal = tcgetattr(STDIN_FILENO, &shown) == 0;
	char line[1024] = "";

	if (is_terminal) {
		struct termios hidden = shown;

		hidden.c_lflag = (hidden.c_lflag & ~(tcflag_t)ECHO) | ECHONL;
		tcsetattr(STDIN_FILENO, TCSANOW, &hidden);
		fputs("Password: ", stderr);
	}
	if (fgets(line, sizeof(line), stdin))
		line[strcspn(line, "\r\n")] = '\0';
	if (is_terminal)
		tcsetattr(STDIN_FILENO, TCSANOW, &shown);

	bool is_set = *line && json_object_set_new(values, "password", json_string(line)) == 0;

	explicit_bzero(line, sizeof(line));
	return is_set ? EXIT_SUCCESS
		      : ctl_fail(ctl, EXIT_FAILURE,
				 "password: expected a line of UTF-8 text on standard input");
}

static int set_value(struct ctl *ctl, json_t *values, const char *name, const char *text)
{
	const struct json_key *keys = profile_keys;

	if (strcmp(name, "password") == 0 && strcmp(text, "-") == 0)
		return read_password(ctl, values);
	if (strcmp(name, "password") == 0 && *text)
		return ctl_fail(
			ctl, EXIT_USAGE,
			"password: other users can read a command line; expected password=- "
			"and the password on standard input");
	if (strncmp(name, RIGHT_PREFIX, strlen(RIGHT_PREFIX)) == 0) {
		if (!json_object_get(values, "allow"))
			json_object_set_new(values, "allow", json_object());
		values = json_object_get(values, "allow");
		name += strlen(RIGHT_PREFIX);
		keys = right_keys;
	} else if (json_object_get(values, name)) {
		return ctl_fail(ctl, EXIT_USAGE, "%s: expected each key once", name);
	}
	if (json_object_set_new(values, name, parse_value(json_keys_find(keys, name), text)) != 0)
		return ctl_fail(ctl, EXIT_FAILURE, "%s: cannot be set", name);
	return EXIT_SUCCESS;
}

int user_prepare_values(struct ctl *ctl, json_t *request)
{
	json_t *values = json_object();
	int status = json_object_set_new(request, "values", values) ? EXIT_FAILURE : EXIT_SUCCESS;

	for (size_t i = 1; status == EXIT_SUCCESS && i < ctl->argument_count; i++) {
		char *name = ctl->arguments[i];
		char *equals = strchr(name, '=');

		if (!equals)
			return ctl_fail(ctl, EXIT_USAGE, "%s: expected KEY=VALUE", name);
		*equals = '\0';
		status = set_value(ctl, values, name, equals + 1);
	}
	return status;
}

static json_t *read_xml(const char *name, const struct buf *bytes, struct buf *error)
{
	struct text_list unused = { 0 };
	struct buf notes = { 0 };
	json_t *profile = NULL;

	if (profile_xml_read(name, bytes, &profile, &unused, error) == 0) {
		for (size_t i = 0; i < unused.count; i++)
			buf_printf(&notes, "%s: not used: %s\n", name, unused.items[i]);
		print_lines(stderr, buf_text(&notes));
	}
	text_list_free(&unused);
	buf_free(&notes);
	return profile;
}

static json_t *read_json(const char *name, struct buf *bytes, struct buf *error)
{
	json_t *root = NULL;

	if (file_decode(name, bytes, error) == 0)
		json_file_parse(name, bytes, &root, error);
	return root;
}

static json_t *read_document(const char *path, struct buf *error)
{
	const char *name = strcmp(path, "-") == 0 ? "/dev/stdin" : path;
	struct buf bytes = { 0 };
	json_t *document = NULL;

	if (file_read(name, &bytes, error) == 0) {
		bool is_xml = profile_is_xml(&bytes);

		document = json_pack(
			"{s:o, s:o}", "name", control_text(name), is_xml ? "profile" : "users_file",
			is_xml ? read_xml(name, &bytes, error) : read_json(name, &bytes, error));
	}
	buf_free(&bytes);
	return document;
}

int user_prepare_import(struct ctl *ctl, json_t *request)
{
	json_t *documents = json_array();
	int status = EXIT_SUCCESS;

	for (size_t i = 0; i < ctl->argument_count; i++) {
		if (json_array_append_new(documents, read_document(ctl->arguments[i], &ctl->error)))
			status = EXIT_FAILURE;
	}
	return json_object_set_new(request, "documents", documents) ? EXIT_FAILURE : status;
}
