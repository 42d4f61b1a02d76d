/* mcpttctl: the command line, and the exit status. */
#include <errno.h>
#include <getopt.h>
#include <locale.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/installed.h"
#include "lib/base/text.h"
#include "lib/control/socket.h"
#include "lib/json/suggest.h"
#include "tools/ctl/client.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/print.h"

#define SYSTEM_CONFIG "/etc/mcpttd/mcpttd.json"
#define QUICK_TIMEOUT_S 10
#define SLOW_TIMEOUT_S 600
#define MAX_TIMEOUT_S 86400
#define SUMMARY_COLUMN 36

static const struct option options[] = {
	{ "config", required_argument, NULL, 'c' },
	{ "socket", required_argument, NULL, 's' },
	{ "timeout", required_argument, NULL, 't' },
	{ "json", no_argument, NULL, 'j' },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'v' },
	{ "dry-run", no_argument, NULL, OPTION_DRY_RUN },
	{ "force", no_argument, NULL, OPTION_FORCE },
	{ "merge", no_argument, NULL, OPTION_MERGE },
	{ "csv", no_argument, NULL, OPTION_CSV },
	{ "encoding", required_argument, NULL, OPTION_ENCODING },
	{ 0 },
};

static const char usage_head[] =
	"Usage: mcpttctl [-c FILE | -s SOCKET] [--json] COMMAND\n"
	"Controls a running mcpttd.\n"
	"\n"
	"  -c, --config FILE  the server's configuration (the installed one, or else\n"
	"                     " SYSTEM_CONFIG ")\n"
	"  -s, --socket PATH  its control socket, if not the one that FILE names\n"
	"  -t, --timeout S    seconds to wait for it (10; 600 for reload, user, group)\n"
	"      --json         print JSON instead of tables\n"
	"  -h, --help         print this, and exit\n"
	"      --version      print the version, and exit\n"
	"\n"
	"Commands:\n";

static const char usage_tail[] =
	"\n"
	"An MCPTT_ID may be shortened: ana is sip:ana@DOMAIN. A KEY is one of the users\n"
	"file. Lists have commas, KEY= restores the default, and password=- reads the\n"
	"password from standard input:\n"
	"  mcpttctl user add ana password=- allow='\n"
	"    private_call private_call_participation manual_commencement\n"
	"    automatic_commencement emergency_private_call cancel_private_emergency_call\n"
	"    activate_emergency_alert cancel_emergency_alert'\n"
	"  mcpttctl user change ana allow.force_auto_answer=true max_calls=1\n"
	"A GROUP_ID may be shortened too, and a group's KEY is one of the groups file:\n"
	"  mcpttctl group add fire1 name='Fire 1' members=ana,ben\n"
	"  mcpttctl group change fire1 members+=zoe members-=ben members.zoe.required=yes\n"
	"\n"
	"Exit status: 0 done, 1 failed (or can-call: refused), 2 wrong usage.\n";

static void print_usage(FILE *out)
{
	fputs(usage_head, out);
	for (const struct ctl_command *command = commands; command->name; command++) {
		int len = fprintf(out, "  %s %s", command->name, command->synopsis);

		if (len >= SUMMARY_COLUMN) {
			fputs("\n", out);
			len = 0;
		}
		fprintf(out, "%*s%s\n", SUMMARY_COLUMN - len, "", command->summary);
	}
	fputs(usage_tail, out);
}

/* Moves ctl->arguments past the command's name. */
static const struct ctl_command *take_command(struct ctl *ctl)
{
	const char *first = ctl->arguments[0];
	bool is_group = strcmp(first, "user") == 0 || strcmp(first, "group") == 0 ||
			strcmp(first, "kms") == 0;
	size_t words = is_group && ctl->argument_count > 1 ? 2 : 1;
	char name[64];
	struct suggestion suggestion = { .typed = name };

	text_format(name, sizeof(name), "%s%s%s", first, words > 1 ? " " : "",
		    words > 1 ? ctl->arguments[1] : "");
	for (const struct ctl_command *command = commands; command->name; command++) {
		if (strcmp(name, command->name) == 0) {
			ctl->arguments += words;
			ctl->argument_count -= words;
			return command;
		}
		suggestion_offer(&suggestion, command->name);
	}
	if (suggestion.best && words > is_group)
		ctl_fail(ctl, EXIT_USAGE, "%s: unknown command; did you mean \"%s\"?", name,
			 suggestion.best);
	else
		ctl_fail(ctl, EXIT_USAGE, "%s: unknown command; mcpttctl --help lists them", name);
	return NULL;
}

/* A command that passed over --dry-run would do what was only to be shown. */
static int check_options(struct ctl *ctl, const struct ctl_command *command)
{
	unsigned stray = ctl->options & ~command->options;

	for (const struct option *option = options; option->name; option++) {
		if (stray & (unsigned)option->val)
			return ctl_fail(ctl, EXIT_USAGE, "--%s: not an option of %s", option->name,
					command->name);
	}
	if (ctl->json && (ctl->options & OPTION_CSV))
		return ctl_fail(ctl, EXIT_USAGE, "--csv: expected it or --json, not both");
	return EXIT_SUCCESS;
}

/* JSON true, or NULL to leave the key out. */
static json_t *flag(const struct ctl *ctl, enum command_option option)
{
	return ctl->options & option ? json_true() : NULL;
}

static int ask_server(struct ctl *ctl, const struct ctl_command *command, json_t **resultp)
{
	const char *key = ctl->options & (OPTION_DRY_RUN | OPTION_MERGE)
				  ? CONTROL_COMMAND_WITH_OPTIONS
				  : "command";
	json_t *request = json_pack("{s:s, s:o*, s:o*, s:o*}", key, command->name, "dry_run",
				    flag(ctl, OPTION_DRY_RUN), "force", flag(ctl, OPTION_FORCE),
				    "merge", flag(ctl, OPTION_MERGE));
	int status = request ? EXIT_SUCCESS : EXIT_FAILURE;

	/* Whatever is not a file's name goes into JSON. */
	for (size_t i = 0; command->keys[0] && !status && i < ctl->argument_count; i++) {
		json_t *text = json_string(ctl->arguments[i]);

		if (!text)
			status = ctl_fail(ctl, EXIT_USAGE, "%s: expected UTF-8", ctl->arguments[i]);
		else if (i < ARRAY_LEN(command->keys) && command->keys[i])
			json_object_set(request, command->keys[i], text);
		json_decref(text);
	}
	if (!ctl->timeout_s)
		ctl->timeout_s = command->slow ? SLOW_TIMEOUT_S : QUICK_TIMEOUT_S;
	if (!status && command->prepare)
		status = command->prepare(ctl, request);
	if (!status)
		status = client_ask(ctl, request, resultp);
	if (status && command->explain)
		command->explain(ctl, request);
	json_decref(request);
	return status;
}

static void print_json(json_t *json)
{
	json_dumpf(json, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
	puts("");
}

static int print_csv(struct ctl *ctl, const struct ctl_command *command, json_t *result)
{
	struct buf text = { 0 };
	int err = command->write_csv(result, &text);

	if (!err)
		fputs(buf_text(&text), stdout);
	buf_free(&text);
	return err ? ctl_fail(ctl, EXIT_FAILURE, "%s", strerror(err)) : EXIT_SUCCESS;
}

static int run(struct ctl *ctl)
{
	const struct ctl_command *command = take_command(ctl);
	json_t *result = NULL;

	if (!command || check_options(ctl, command) != EXIT_SUCCESS)
		return EXIT_USAGE;
	if (ctl->argument_count < command->min_arguments ||
	    ctl->argument_count > command->max_arguments)
		return ctl_fail(ctl, EXIT_USAGE, "Usage: mcpttctl %s %s", command->name,
				command->synopsis);

	int status = command->perform ? command->perform(ctl, &result)
				      : ask_server(ctl, command, &result);

	if (!result) {
		if (ctl->error.len == 0)
			buf_add_text(&ctl->error, strerror(ENOMEM));
		return status ? status : EXIT_FAILURE;
	}
	if (ctl->options & OPTION_CSV)
		status = print_csv(ctl, command, result);
	else if (ctl->json || !command->print)
		print_json(result);
	else
		command->print(result);
	if (json_is_false(json_object_get(result, "allowed")))
		status = EXIT_FAILURE;
	json_decref(result);
	return status;
}

static int finish(struct ctl *ctl, int status)
{
	if (ctl->error.len > 0 && ctl->json) {
		json_t *error = json_pack("{s:o}", "error", control_text(buf_text(&ctl->error)));

		print_json(error);
		json_decref(error);
	}
	if (fflush(stdout) != 0 || ferror(stdout))
		status =
			ctl_fail(ctl, EXIT_FAILURE, "Cannot write the output: %s", strerror(errno));
	print_lines(stderr, buf_text(&ctl->error));
	buf_free(&ctl->error);
	return status;
}

static bool take_option(struct ctl *ctl, int option)
{
	uint64_t seconds = 0;

	if (option == 'c') {
		ctl->config_path = optarg;
	} else if (option == 's') {
		ctl->socket_path = optarg;
	} else if (option == 'j') {
		ctl->json = true;
	} else if (option == 't' && text_to_uint(optarg, strlen(optarg), MAX_TIMEOUT_S, &seconds) &&
		   seconds > 0) {
		ctl->timeout_s = (unsigned)seconds;
	} else if (option >= OPTION_DRY_RUN) {
		ctl->options |= (unsigned)option;
		if (option == OPTION_ENCODING)
			ctl->encoding = optarg;
	} else {
		return false;
	}
	return true;
}

/* One that cannot be read is still meant: the other may be another server's. */
static const char *default_config(void)
{
	const char *installed = installed_config();

	return installed && (access(installed, F_OK) == 0 || errno != ENOENT) ? installed
									      : SYSTEM_CONFIG;
}

int main(int argc, char *argv[])
{
	struct ctl ctl = { .config_path = default_config() };
	int option;

	/* Identities are UTF-8 whatever the locale, and columns need their widths. */
	setlocale(LC_CTYPE, "C.UTF-8");
	do
		option = getopt_long(argc, argv, "c:s:t:h", options, NULL);
	while (take_option(&ctl, option));
	if (option == 'h') {
		print_usage(stdout);
		return finish(&ctl, EXIT_SUCCESS);
	}
	if (option == 'v') {
		puts("mcpttctl " MCPTT_VERSION);
		return finish(&ctl, EXIT_SUCCESS);
	}
	if (option != -1 || optind == argc) {
		print_usage(stderr);
		return EXIT_USAGE;
	}
	ctl.arguments = argv + optind;
	ctl.argument_count = (size_t)(argc - optind);
	return finish(&ctl, run(&ctl));
}
