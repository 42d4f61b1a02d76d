#include "tools/ue/command.h"

#include <string.h>

#include "lib/base/text.h"
#include "tools/ue/base/event.h"
#include "tools/ue/media/media.h"

#define SPACE " \t\r"
#define MAX_ARGS 32
#define CALL_USAGE "call URI [auto|manual|force] [nofloor] [emergency] [alert] [listen]"
#define JOIN_USAGE "join GROUP [chat|broadcast] [emergency|alert|imminent-peril] [listen]"
#define NEEDS_SERVER "groups and alerts need a server"
#define EXPECTED_USER "expected a name, or a URI such as sip:ben@mcptt.example.org"
#define EXPECTED_GROUP "expected a name, or a URI such as sip:fire1@mcptt.example.org"

struct command_args {
	char *items[MAX_ARGS];
	size_t count; /* after the command's name */
};

/* A bare name is a user or group of our own domain: for a tel: ID, that of the service. */
static bool parse_identity(const struct handset *handset, const char *arg, char out[URI_SIZE])
{
	const struct options *options = handset->options;
	char host[URI_SIZE];
	char uri[3 * URI_SIZE];

	if (strchr(arg, ':'))
		return uri_normalize(out, arg) == 0;
	if (!uri_host(host, options->id)[0])
		uri_host(host, options->service_uri);
	if (strchr(arg, '@'))
		text_format(uri, sizeof(uri), "sip:%s", arg);
	else
		text_format(uri, sizeof(uri), "sip:%s@%s", arg, host);
	return uri_normalize(out, uri) == 0;
}

static bool parse_private_option(struct call_request *request, const char *arg)
{
	static const char *const modes[] = {
		[MODE_AUTOMATIC] = "auto", [MODE_MANUAL] = "manual", [MODE_FORCED] = "force"
	};

	for (enum call_mode mode = MODE_AUTOMATIC; mode <= MODE_FORCED; mode++) {
		if (strcmp(arg, modes[mode]) == 0 && request->mode == MODE_UNSTATED) {
			request->mode = mode;
			return true;
		}
	}
	if (strcmp(arg, "nofloor") != 0)
		return false;
	request->floor_control = false;
	return true;
}

static bool parse_group_option(struct call_request *request, const char *arg)
{
	if (strcmp(arg, "chat") == 0 && !request->broadcast)
		request->kind = KIND_CHAT;
	else if (strcmp(arg, "broadcast") == 0 && request->kind != KIND_CHAT)
		request->broadcast = true;
	else if (strcmp(arg, "imminent-peril") == 0)
		request->imminent_peril = true;
	else
		return false;
	return true;
}

static bool parse_call_option(struct call_request *request, const char *arg)
{
	if (strcmp(arg, "emergency") == 0)
		request->emergency = true;
	else if (strcmp(arg, "alert") == 0)
		request->emergency = request->alert = true;
	else if (strcmp(arg, "listen") == 0)
		request->listen = true;
	else if (request->kind == KIND_PRIVATE)
		return parse_private_option(request, arg);
	else
		return parse_group_option(request, arg);
	return true;
}

static bool parse_call_options(struct call_request *request, const struct command_args *args)
{
	for (size_t i = 1; i < args->count; i++) {
		if (!parse_call_option(request, args->items[i]))
			return false;
	}
	return !request->emergency || !request->imminent_peril;
}

static const char *join(struct handset *handset, const struct command_args *args)
{
	struct call_request request = { .kind = KIND_PREARRANGED, .floor_control = true };

	if (args->count == 0 || !parse_call_options(&request, args))
		return "expected " JOIN_USAGE;
	if (!parse_identity(handset, args->items[0], request.peer))
		return EXPECTED_GROUP;
	return handset->network->ops->call(handset->network, &request);
}

static const char *call(struct handset *handset, const struct command_args *args)
{
	const struct group_ops *groups = handset->network->groups;
	struct call_request request = { .floor_control = true };

	if (args->count == 0)
		return "expected " CALL_USAGE;
	if (!parse_identity(handset, args->items[0], request.peer))
		return EXPECTED_USER;
	if (groups && groups->knows_group(handset->network, request.peer))
		return join(handset, args);
	if (!parse_call_options(&request, args))
		return "expected " CALL_USAGE;
	return handset->network->ops->call(handset->network, &request);
}

static const char *answer(struct handset *handset, const struct command_args *args UNUSED)
{
	return handset->network->ops->answer(handset->network);
}

static const char *reject(struct handset *handset, const struct command_args *args)
{
	if (args->count > 0 && strcmp(args->items[0], "declined") != 0)
		return "expected reject [declined]";
	return handset->network->ops->reject(handset->network, args->count > 0);
}

static const char *set_affiliations(struct handset *handset, const struct command_args *args,
				    bool on)
{
	char ids[MAX_ARGS][URI_SIZE];
	const char *error = args->count ? NULL : EXPECTED_GROUP;

	for (size_t i = 0; i < args->count; i++) {
		if (!parse_identity(handset, args->items[i], ids[i]))
			return EXPECTED_GROUP;
	}
	for (size_t i = 0; i < args->count; i++) {
		const char *problem =
			handset->network->groups->set_affiliation(handset->network, ids[i], on);

		error = problem ? problem : error;
	}
	return error;
}

static const char *affiliate(struct handset *handset, const struct command_args *args)
{
	return set_affiliations(handset, args, true);
}

static const char *deaffiliate(struct handset *handset, const struct command_args *args)
{
	return set_affiliations(handset, args, false);
}

static const char *press(struct handset *handset, const struct command_args *args UNUSED)
{
	struct ue_media *media = handset->network->ops->media(handset->network);

	return media ? media_press(media) : NO_CALL;
}

static const char *release(struct handset *handset, const struct command_args *args UNUSED)
{
	struct ue_media *media = handset->network->ops->media(handset->network);

	if (!media)
		return NO_CALL;
	media_release(media);
	return NULL;
}

static const char *emergency(struct handset *handset, const struct command_args *args)
{
	if (args->count > 0 && strcmp(args->items[0], "alert") != 0)
		return "expected emergency [alert]";
	return handset->network->ops->declare_emergency(handset->network, args->count > 0);
}

static const char *send_alert(struct handset *handset, const struct command_args *args,
			      struct alert_request *request)
{
	if (args->count == 0 || !parse_identity(handset, args->items[0], request->target))
		return EXPECTED_GROUP;
	return handset->network->groups->send_alert(handset->network, request);
}

static const char *cancel_emergency(struct handset *handset, const struct command_args *args)
{
	if (args->count == 0)
		return handset->network->ops->cancel_emergency(handset->network);
	if (!handset->network->groups)
		return NEEDS_SERVER;
	return send_alert(handset, args,
			  &(struct alert_request){ .action = ALERT_CANCEL_EMERGENCY });
}

/* A comma, a space or both part the two degrees. */
static struct position parse_position(const char *first, const char *second)
{
	char text[128];

	if (!second)
		return position_parse(first);
	if (!text_format(text, sizeof(text), "%s%c%s", first, strchr(first, ',') ? ' ' : ',',
			 second))
		return (struct position){ 0 };
	return position_parse(text);
}

static const char *alert(struct handset *handset, const struct command_args *args)
{
	struct alert_request request = { .action = ALERT_RAISE };

	if (args->count > 1)
		request.position = parse_position(args->items[1], args->items[2]);
	if (args->count > 1 && !request.position.is_known)
		return "expected degrees north and east, such as 48.858,2.294 or -33.857,151.215";
	return send_alert(handset, args, &request);
}

static const char *cancel_alert(struct handset *handset, const struct command_args *args)
{
	struct alert_request request = { .action = ALERT_CANCEL };

	if (args->count > 1 && !parse_identity(handset, args->items[1], request.originator))
		return EXPECTED_USER;
	return send_alert(handset, args, &request);
}

static const char *imminent_peril(struct handset *handset, const struct command_args *args UNUSED)
{
	return handset->network->groups->set_imminent_peril(handset->network, true);
}

static const char *cancel_imminent_peril(struct handset *handset,
					 const struct command_args *args UNUSED)
{
	return handset->network->groups->set_imminent_peril(handset->network, false);
}

static const char *hangup(struct handset *handset, const struct command_args *args UNUSED)
{
	return handset->network->ops->hangup(handset->network);
}

static const char *who(struct handset *handset, const struct command_args *args UNUSED)
{
	handset->network->ops->who(handset->network);
	return NULL;
}

static const struct ue_command {
	const char *usage; /* starts with the name */
	size_t max_args;
	const char *(*run)(struct handset *handset,
			   const struct command_args *args); /* NULL quits */
	bool needs_server;
} commands[] = {
	{ CALL_USAGE, MAX_ARGS - 1, call, false },
	{ "answer", 0, answer, false },
	{ "reject [declined]", 1, reject, false },
	{ "affiliate GROUP...", MAX_ARGS - 1, affiliate, true },
	{ "deaffiliate GROUP...", MAX_ARGS - 1, deaffiliate, true },
	{ JOIN_USAGE, MAX_ARGS - 1, join, true },
	{ "press", 0, press, false },
	{ "release", 0, release, false },
	{ "emergency [alert]", 1, emergency, false },
	{ "cancel-emergency [GROUP]", 1, cancel_emergency, false },
	{ "imminent-peril", 0, imminent_peril, true },
	{ "cancel-imminent-peril", 0, cancel_imminent_peril, true },
	{ "alert GROUP|USER [LATITUDE,LONGITUDE]", 3, alert, true },
	{ "cancel-alert GROUP|USER [ORIGINATOR]", 2, cancel_alert, true },
	{ "hangup", 0, hangup, false },
	{ "who", 0, who, false },
	{ "quit", 0, NULL, false },
};

static int name_len(const struct ue_command *command)
{
	return strcspn(command->usage, " ");
}

static const struct ue_command *find_command(const char *name)
{
	struct buf names = { 0 };

	for (const struct ue_command *row = commands; row < commands + ARRAY_LEN(commands); row++) {
		if ((int)strlen(name) == name_len(row) && !strncmp(row->usage, name, strlen(name)))
			return row;
	}
	for (const struct ue_command *row = commands; row < commands + ARRAY_LEN(commands); row++)
		buf_printf(&names, "%s%.*s", names.len ? ", " : "", name_len(row), row->usage);
	event_error("there is no command '%.40s'; there are %s", name, buf_text(&names));
	buf_free(&names);
	return NULL;
}

bool command_run(struct handset *handset, char *line)
{
	char *rest = NULL;
	const char *name = strtok_r(line, SPACE, &rest);
	const struct ue_command *command = name && name[0] != '#' ? find_command(name) : NULL;
	struct command_args args = { 0 };
	const char *error;

	if (!command)
		return true;
	while (args.count < MAX_ARGS && (args.items[args.count] = strtok_r(NULL, SPACE, &rest)))
		args.count++;
	if (args.count > command->max_args)
		event_error("%s: expected %s", name, command->usage);
	else if (command->needs_server && !handset->network->groups)
		event_error("%s: " NEEDS_SERVER, name);
	else if (!command->run)
		return false;
	else if ((error = command->run(handset, &args)) != NULL)
		event_error("%s: %s", name, error);
	return true;
}

void command_toggle_talk(struct handset *handset)
{
	struct ue_media *media = handset->network->ops->media(handset->network);
	const char *error =
		media && media_is_pressed(media) ? release(handset, NULL) : press(handset, NULL);

	if (error)
		event_error("%s", error);
}

void command_describe(FILE *out)
{
	for (size_t i = 0; i < ARRAY_LEN(commands); i++)
		fprintf(out, "  %s\n", commands[i].usage);
}
