/* The lab KMS, which needs no server. */
#ifndef TOOLS_CTL_KMS_H
#define TOOLS_CTL_KMS_H

#include "tools/ctl/ctl.h"

int kms_perform_create(struct ctl *ctl, json_t **resultp);
int kms_perform_issue(struct ctl *ctl, json_t **resultp);

#endif
