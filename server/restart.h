/*
 * An upgrade without dropping calls: the process executes the program file again, and the new
 * program takes the calls from the store as it would after a crash.
 */
#ifndef SERVER_RESTART_H
#define SERVER_RESTART_H

#include <limits.h>

#include "lib/base/worker.h"
#include "server/server.h"

struct restart {
	struct server *server;
	char program[PATH_MAX];
	char *config_path;
	struct worker *worker;
	struct job check;
	bool checking;
	bool check_passed;
	struct buf check_output;
	struct config next; /* the file as the new program will find it */
	bool due;           /* the loop was ended for restart_execute */
};

/* Early, while the program file is still the one that was started. */
void restart_init(struct restart *restart, struct server *server);
/* Before the server is freed. */
void restart_free(struct restart *restart);

/*
 * Has the new program check the configuration and the store, and tries the addresses. If all is
 * well, ends the loop.
 */
void restart_begin(struct restart *restart);
/* Returns only on failure. */
void restart_execute(struct restart *restart, char *const argv[]);

#endif
