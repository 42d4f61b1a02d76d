/* Turns KEY=VALUE arguments into requests. The server checks the values. */
#ifndef TOOLS_CTL_VALUES_H
#define TOOLS_CTL_VALUES_H

#include "lib/base/uri.h"
#include "tools/ctl/ctl.h"

int values_prepare_user(struct ctl *ctl, json_t *request);
int values_prepare_group(struct ctl *ctl, json_t *request);
/* The server's domain, which completes short IDs. */
int values_ask_domain(struct ctl *ctl, char domain[URI_SIZE]);

#endif
