/* The bottom line of a terminal: the state of the call, and what the user is typing. */
#ifndef TOOLS_UE_TERMINAL_H
#define TOOLS_UE_TERMINAL_H

#include <termios.h>

#include "lib/base/uri.h"
#include "tools/ue/base/event.h"

struct terminal {
	struct termios saved;
	char peer[URI_SIZE];  /* "" without a call */
	char state[URI_SIZE]; /* such as "ben is talking" */
	const char *urgency;  /* of the call; NULL for an ordinary one */
};

/* Takes keys one at a time and without echo. False if input or output is no terminal. */
bool terminal_open(struct terminal *terminal);
void terminal_close(struct terminal *terminal);

void terminal_follow(struct terminal *terminal, const struct event *event);
/* Each appends what the terminal must be sent. */
void terminal_erase(struct buf *out);
void terminal_draw(const struct terminal *terminal, const char *typed, struct buf *out);

#endif
