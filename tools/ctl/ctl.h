/* One run of mcpttctl. A function that takes it and returns an int returns an exit status. */
#ifndef TOOLS_CTL_CTL_H
#define TOOLS_CTL_CTL_H

#include <jansson.h>
#include <stdbool.h>
#include <stdlib.h>

#include "lib/base/buf.h"

#define EXIT_USAGE 2

/* The options that only some commands take. Each is also its value for getopt_long. */
enum command_option {
	OPTION_DRY_RUN = 1 << 8,
	OPTION_FORCE = 1 << 9,
	OPTION_MERGE = 1 << 10,
	OPTION_CSV = 1 << 11,
	OPTION_ENCODING = 1 << 12
};

struct ctl {
	const char *config_path;
	const char *socket_path; /* NULL: the one that the configuration names */
	unsigned timeout_s;
	bool json;
	unsigned options;     /* the command_options that were given */
	const char *encoding; /* NULL: Unicode only */
	char **arguments;     /* the words after the command's name */
	size_t argument_count;
	struct buf error;
};

/* Adds a line to ctl->error, and returns `status`. */
int ctl_fail(struct ctl *ctl, int status, const char *format, ...) PRINTF_LIKE(3, 4);

#endif
