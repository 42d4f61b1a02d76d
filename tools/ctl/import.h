/* Turns the files of `user import` and `group import` into a request: JSON, CSV and XML. */
#ifndef TOOLS_CTL_IMPORT_H
#define TOOLS_CTL_IMPORT_H

#include "tools/ctl/ctl.h"

int import_prepare_users(struct ctl *ctl, json_t *request);
int import_prepare_groups(struct ctl *ctl, json_t *request);
/* Puts the file and row before each line of ctl->error that is about one user. */
void import_locate_refusal(struct ctl *ctl, const json_t *request);

#endif
