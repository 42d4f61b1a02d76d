/* What the parts of mcpttctl share. */
#ifndef TOOLS_CTL_CTL_H
#define TOOLS_CTL_CTL_H

#include <jansson.h>
#include <stdbool.h>
#include <stdlib.h>

#include "lib/base/buf.h"
#include "lib/base/uri.h"

#define EXIT_USAGE 2

/* The options that only some commands take. Each is also its value for getopt_long. */
enum command_option {
	OPTION_DRY_RUN = 1 << 8,
	OPTION_FORCE = 1 << 9,
	OPTION_MERGE = 1 << 10,
	OPTION_CSV = 1 << 11,
	OPTION_ENCODING = 1 << 12
};

/* One run of the program. */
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

/* Adds a line to ctl->error, and returns `status`. */
int ctl_fail(struct ctl *ctl, int status, const char *format, ...) PRINTF_LIKE(3, 4);

/* client.c. Each of the functions below returns an exit status. */
int client_ask(struct ctl *ctl, const json_t *request, json_t **resultp);

/* config.c: the absolute path that a key of the configuration gives. */
int config_find_path(struct ctl *ctl, const char *key, const char *preset, char **pathp);

/* backup.c */
int backup_perform(struct ctl *ctl, json_t **resultp);
int backup_perform_restore(struct ctl *ctl, json_t **resultp);

/* user.c */
int user_prepare_values(struct ctl *ctl, json_t *request);
/* The server's domain, which completes short IDs. */
int user_ask_domain(struct ctl *ctl, char domain[URI_SIZE]);

/* user_import.c */
int user_prepare_import(struct ctl *ctl, json_t *request);
/* Puts the file and row before each line of ctl->error that is about one user. */
void user_locate_refusal(struct ctl *ctl, const json_t *request);

/* kms.c */
int kms_perform_create(struct ctl *ctl, json_t **resultp);
int kms_perform_issue(struct ctl *ctl, json_t **resultp);

#endif
