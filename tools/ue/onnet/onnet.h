/* On-network: calls through a server (TS 24.379 11.1). */
#ifndef TOOLS_UE_ONNET_ONNET_H
#define TOOLS_UE_ONNET_ONNET_H

#include "tools/ue/handset/handset.h"

/* Sets handset->network, also when it fails, and emits `ready` once the loop runs. */
int onnet_start(struct handset *handset, struct buf *error);

#endif
