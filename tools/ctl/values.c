#include "tools/ctl/values.h"

#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "lib/base/text.h"
#include "lib/group/keys.h"
#include "lib/profile/from_text.h"
#include "lib/profile/keys.h"
#include "tools/ctl/client.h"

#define RIGHT_PREFIX "allow."
#define MEMBER_PREFIX "members."

int values_ask_domain(struct ctl *ctl, char domain[URI_SIZE])
{
	json_t *request = json_pack("{s:s}", "command", "status");
	json_t *result = NULL;
	int status = request ? client_ask(ctl, request, &result) : EXIT_FAILURE;

	text_copy(domain, URI_SIZE, json_string_value(json_object_get(result, "domain")));
	json_decref(result);
	json_decref(request);
	return status;
}

/* An unknown key keeps its text, so that the server suggests the right one. */
static json_t *parse_value(const struct json_key *key, const char *text, const char *domain)
{
	if (!key)
		return json_string(text);
	return *text || key->keys ? profile_value_from_text(key, text, domain) : json_null();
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

static int set_value(struct ctl *ctl, const struct json_key *keys, json_t *values, const char *name,
		     const char *text, const char *domain)
{
	if (keys == profile_keys && strcmp(name, "password") == 0 && *text)
		return read_password(ctl, values);
	if (strncmp(name, RIGHT_PREFIX, strlen(RIGHT_PREFIX)) == 0) {
		if (!json_object_get(values, "allow"))
			json_object_set_new(values, "allow", json_object());
		values = json_object_get(values, "allow");
		name += strlen(RIGHT_PREFIX);
		keys = json_keys_find(keys, "allow")->keys;
	}
	if (json_object_set_new(values, name,
				parse_value(json_keys_find(keys, name), text, domain)) != 0)
		return ctl_fail(ctl, EXIT_FAILURE, "%s: cannot be set", name);
	return EXIT_SUCCESS;
}

static bool names_members(const char *name)
{
	return strcmp(name, "members+") == 0 || strcmp(name, "members-") == 0 ||
	       strncmp(name, MEMBER_PREFIX, strlen(MEMBER_PREFIX)) == 0;
}

/* Takes `change`, and adds a copy of it to `changes` for each member that the text names. */
static int add_member_changes(struct ctl *ctl, json_t *changes, json_t *change, const char *members,
			      const char *domain)
{
	json_t *typed =
		profile_value_from_text(json_keys_find(group_keys, "members"), members, domain);
	int status = json_array_size(typed) > 0
			     ? EXIT_SUCCESS
			     : ctl_fail(ctl, EXIT_USAGE, "members: expected MCPTT IDs");

	for (size_t i = 0; status == EXIT_SUCCESS && i < json_array_size(typed); i++) {
		const char *text = json_string_value(json_array_get(typed, i));
		char id[URI_SIZE];

		if (uri_normalize(id, text) != 0)
			status = ctl_fail(ctl, EXIT_FAILURE, "%s: expected an MCPTT ID", text);
		else if (json_object_set_new(change, "member", json_string(id)) != 0 ||
			 json_array_append_new(changes, json_copy(change)) != 0)
			status = EXIT_FAILURE;
	}
	json_decref(typed);
	json_decref(change);
	return status;
}

/* members+=IDS, members-=IDS, or members.ID.KEY=VALUE. */
static int change_members(struct ctl *ctl, json_t *changes, char *name, const char *text,
			  const char *domain)
{
	char sign = name[strlen("members")];

	if (sign != '.')
		return add_member_changes(
			ctl, changes, json_pack("{s:s}", "action", sign == '+' ? "add" : "remove"),
			text, domain);

	char *members = name + strlen(MEMBER_PREFIX);
	char *dot = strrchr(members, '.');
	const struct json_key *key = dot ? json_keys_find(group_member_keys + 1, dot + 1) : NULL;

	if (!key)
		return ctl_fail(ctl, EXIT_USAGE,
				"%s: expected members.MCPTT_ID.KEY, with a key of a member like "
				"floor_priority",
				name);
	*dot = '\0';
	return add_member_changes(
		ctl, changes,
		json_pack("{s:s, s:o}", "key", key->name, "value", parse_value(key, text, domain)),
		members, domain);
}

/* Whether the key would undo an earlier argument. A right may follow allow=, but not come before.
 */
static bool is_repeated(const struct ctl *ctl, size_t index)
{
	const char *name = ctl->arguments[index];
	size_t len = strlen(name);

	for (size_t i = 1; i < index && !strchr(name, '.'); i++) {
		if (strncmp(ctl->arguments[i], name, len) == 0 &&
		    strchr(".", ctl->arguments[i][len]) && !names_members(name))
			return true;
	}
	return false;
}

/* Ends each argument's key with a NUL, which its value follows. */
static int split_arguments(struct ctl *ctl)
{
	for (size_t i = 1; i < ctl->argument_count; i++) {
		char *name = ctl->arguments[i];
		char *equals = strchr(name, '=');

		if (!equals)
			return ctl_fail(ctl, EXIT_USAGE, "%s: expected KEY=VALUE", name);
		*equals = '\0';
		if (is_repeated(ctl, i))
			return ctl_fail(ctl, EXIT_USAGE, "%s: expected each key once", name);
		if (strcmp(name, "password") == 0 && equals[1] && strcmp(equals + 1, "-") != 0)
			return ctl_fail(ctl, EXIT_USAGE,
					"password: other users can read a command line; expected "
					"password=- and the password on standard input");
	}
	return EXIT_SUCCESS;
}

static int prepare(struct ctl *ctl, const struct json_key *keys, json_t *request)
{
	json_t *values = json_object();
	int status = json_object_set_new(request, "values", values) ? EXIT_FAILURE
								    : split_arguments(ctl);
	char domain[URI_SIZE];

	if (status == EXIT_SUCCESS)
		status = values_ask_domain(ctl, domain);
	for (size_t i = 1; status == EXIT_SUCCESS && i < ctl->argument_count; i++) {
		char *name = ctl->arguments[i];
		const char *text = name + strlen(name) + 1;
		json_t *member_changes = json_object_get(request, "member_changes");

		status = member_changes && names_members(name)
				 ? change_members(ctl, member_changes, name, text, domain)
				 : set_value(ctl, keys, values, name, text, domain);
	}
	return status;
}

int values_prepare_user(struct ctl *ctl, json_t *request)
{
	return prepare(ctl, profile_keys, request);
}

int values_prepare_group(struct ctl *ctl, json_t *request)
{
	if (json_object_set_new(request, "member_changes", json_array()) != 0)
		return EXIT_FAILURE;
	return prepare(ctl, group_keys, request);
}
