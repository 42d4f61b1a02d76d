/* What the configuration says of the address that a message comes from. */
#ifndef SERVER_SIP_TRUST_H
#define SERVER_SIP_TRUST_H

#include "server/config/config.h"

bool source_is_core(const struct config *config, const struct addr *source);
bool source_is_partner(const struct config *config, const struct addr *source);
/* Either of the two. */
bool source_is_trusted(const struct config *config, const struct addr *source);
/* Whether anything at all is taken from this address. */
bool source_is_admitted(const struct config *config, const struct addr *source);

#endif
