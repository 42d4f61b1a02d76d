/* A profile as one run of bytes. Only the process that packed it can unpack it. */
#ifndef LIB_PROFILE_PACKED_H
#define LIB_PROFILE_PACKED_H

#include "lib/profile/profile.h"

/* Appends to `packed`. A password is packed too. */
void profile_pack(const struct profile *profile, struct buf *packed);
/* Returns 0 or ENOMEM. Free the profile either way. */
int profile_unpack(const void *packed, struct profile *profile);

#endif
