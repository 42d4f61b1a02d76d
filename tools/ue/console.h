/* Standard input and output, and the signals that end the program. */
#ifndef TOOLS_UE_CONSOLE_H
#define TOOLS_UE_CONSOLE_H

#include "tools/ue/handset/handset.h"

struct console;

/* Shows every event from now on. Commands wait until the handset is ready. */
int console_new(struct console **consolep, struct handset *handset);
void console_free(struct console *console);

#endif
