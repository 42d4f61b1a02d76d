/* mcptt-ue: an MCPTT handset for the terminal. */
#include <stdlib.h>
#include <string.h>

#include "lib/base/log.h"
#include "tools/ue/command.h"
#include "tools/ue/console.h"
#include "tools/ue/offnet/offnet.h"
#include "tools/ue/onnet/onnet.h"

#define EXIT_USAGE 2

static void show_help(void)
{
	puts("Usage: mcptt-ue --id MCPTT_ID [--bind ADDRESS] --server HOST:PORT [OPTION]...\n"
	     "       mcptt-ue --id MCPTT_ID --bind ADDRESS --off-network [OPTION]...\n"
	     "An MCPTT handset for private and group calls. Events go to standard output.\n"
	     "\n"
	     "Commands, one a line on standard input (in a terminal, SPACE toggles talk):");
	command_describe(stdout);
	options_describe(stdout);
}

static void complain(const struct buf *error, int err)
{
	fprintf(stderr, "mcptt-ue: %s\n", error->len ? buf_text(error) : strerror(err));
}

static int run(const struct options *options)
{
	struct console *console = NULL;
	struct handset handset;
	struct buf *failure = &handset.failure;
	int err = handset_init(&handset, options, failure);
	bool failed;

	if (!err)
		err = options->off_network ? offnet_start(&handset, failure)
					   : onnet_start(&handset, failure);
	if (!err)
		err = console_new(&console, &handset);
	if (!err)
		loop_run(handset.loop);
	console_free(console);
	failed = err || failure->len > 0;
	if (failed)
		complain(failure, err);
	handset_free(&handset);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	struct options options;
	struct buf error = { 0 };
	int err = options_parse(&options, argc, argv, &error);
	int status = EXIT_SUCCESS;

	log_set_level(LEVEL_ERROR); /* what goes wrong with SIP is told in events */
	if (err) {
		complain(&error, err);
		fputs("Try 'mcptt-ue --help'.\n", stderr);
		status = EXIT_USAGE;
	} else if (options.help) {
		show_help();
	} else if (options.version) {
		puts("mcptt-ue " MCPTT_VERSION);
	} else if (options.list_settings) {
		settings_describe(stdout);
	} else {
		status = run(&options);
	}
	options_free(&options);
	buf_free(&error);
	return status;
}
