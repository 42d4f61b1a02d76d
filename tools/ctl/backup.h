/* Backup and restore, which work on the store's files and need no server. */
#ifndef TOOLS_CTL_BACKUP_H
#define TOOLS_CTL_BACKUP_H

#include "tools/ctl/ctl.h"

int backup_perform(struct ctl *ctl, json_t **resultp);
int backup_perform_restore(struct ctl *ctl, json_t **resultp);

#endif
