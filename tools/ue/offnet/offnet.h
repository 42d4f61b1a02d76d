/* Off-network: calls straight to another handset (TS 24.379 11.2). */
#ifndef TOOLS_UE_OFFNET_OFFNET_H
#define TOOLS_UE_OFFNET_OFFNET_H

#include "tools/ue/handset/handset.h"

/* Sets handset->network, also when it fails, and emits `ready` once the loop runs. */
int offnet_start(struct handset *handset, struct buf *error);

#endif
