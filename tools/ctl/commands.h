/* Every command: its arguments, and how its result is shown. */
#ifndef TOOLS_CTL_COMMANDS_H
#define TOOLS_CTL_COMMANDS_H

#include "tools/ctl/ctl.h"

struct ctl_command {
	const char *name; /* one word or two */
	const char *synopsis;
	const char *summary;
	size_t min_arguments, max_arguments;

	/* The request's keys for the arguments, in order. */
	const char *keys[2];
	/* Adds the rest. Returns an exit status, and with any but 0 has set ctl->error. */
	int (*prepare)(struct ctl *ctl, json_t *request);
	/* For a command that needs no server, instead of the two above. */
	int (*perform)(struct ctl *ctl, json_t **resultp);
	bool slow;
	unsigned options; /* the command_options that it takes */

	/* Prints the result for people. NULL: it is JSON for them too. */
	void (*print)(json_t *result);
	/* For --csv. Returns 0 or an errno value. */
	int (*write_csv)(json_t *result, struct buf *text);
	/* Adds to what the server said when it refused the request. */
	void (*explain)(struct ctl *ctl, const json_t *request);
};

/* Ended by a row with no name. */
extern const struct ctl_command commands[];

#endif
