/* Finds the running server, and asks it. */
#ifndef TOOLS_CTL_CLIENT_H
#define TOOLS_CTL_CLIENT_H

#include "tools/ctl/ctl.h"

int client_ask(struct ctl *ctl, const json_t *request, json_t **resultp);

#endif
