#include "tools/ctl/values.h"

#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "lib/base/text.h"
#include "lib/profile/from_text.h"
#include "lib/profile/keys.h"
#include "tools/ctl/client.h"

#define RIGHT_PREFIX "allow."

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

static int set_value(struct ctl *ctl, json_t *values, const char *name, const char *text,
		     const char *domain)
{
	const struct json_key *keys = profile_keys;

	if (strcmp(name, "password") == 0 && *text)
		return read_password(ctl, values);
	if (strncmp(name, RIGHT_PREFIX, strlen(RIGHT_PREFIX)) == 0) {
		if (!json_object_get(values, "allow"))
			json_object_set_new(values, "allow", json_object());
		values = json_object_get(values, "allow");
		name += strlen(RIGHT_PREFIX);
		keys = right_keys;
	}
	if (json_object_set_new(values, name,
				parse_value(json_keys_find(keys, name), text, domain)) != 0)
		return ctl_fail(ctl, EXIT_FAILURE, "%s: cannot be set", name);
	return EXIT_SUCCESS;
}

/* Whether the key would undo an earlier argument. A right may follow allow=, but not come before.
 */
static bool is_repeated(const struct ctl *ctl, size_t index)
{
	const char *name = ctl->arguments[index];
	size_t len = strlen(name);

	for (size_t i = 1; i < index && !strchr(name, '.'); i++) {
		if (strncmp(ctl->arguments[i], name, len) == 0 &&
		    strchr(".", ctl->arguments[i][len]))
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

int values_prepare_user(struct ctl *ctl, json_t *request)
{
	json_t *values = json_object();
	int status = json_object_set_new(request, "values", values) ? EXIT_FAILURE
								    : split_arguments(ctl);
	char domain[URI_SIZE];

	if (status == EXIT_SUCCESS)
		status = values_ask_domain(ctl, domain);
	for (size_t i = 1; status == EXIT_SUCCESS && i < ctl->argument_count; i++) {
		const char *name = ctl->arguments[i];

		status = set_value(ctl, values, name, name + strlen(name) + 1, domain);
	}
	return status;
}
