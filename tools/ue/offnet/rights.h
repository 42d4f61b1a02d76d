/* With no server to ask, the handset holds itself to its provisioned profile. */
#ifndef TOOLS_UE_OFFNET_RIGHTS_H
#define TOOLS_UE_OFFNET_RIGHTS_H

#include "lib/profile/profile.h"
#include "tools/ue/handset/call.h"

/* Each returns NULL if the profile allows it, or else why not. */

/* Settles an unstated mode: automatic if the profile allows that, or else manual. */
const char *rights_to_call(const struct profile *profile, struct call_request *request);
const char *rights_to_be_called(const struct profile *profile, const char *caller);
const char *rights_to_declare(const struct profile *profile, const char *peer);
const char *rights_to_cancel(const struct profile *profile);

#endif
