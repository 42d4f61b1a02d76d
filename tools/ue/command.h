/* The commands that the user types. */
#ifndef TOOLS_UE_COMMAND_H
#define TOOLS_UE_COMMAND_H

#include <stdio.h>

#include "tools/ue/handset/handset.h"

/* Changes the line. A mistake becomes an `error` event. False if the user wants to quit. */
bool command_run(struct handset *handset, char *line);
/* Presses the button, or releases it. */
void command_toggle_talk(struct handset *handset);
void command_describe(FILE *out);

#endif
