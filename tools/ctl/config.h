/* The little that mcpttctl needs of the server's configuration. */
#ifndef TOOLS_CTL_CONFIG_H
#define TOOLS_CTL_CONFIG_H

#include "tools/ctl/ctl.h"

/* The absolute path that a key of the configuration gives. */
int config_find_path(struct ctl *ctl, const char *key, const char *preset, char **pathp);

#endif
