/* Whether a configuration's addresses can be had, which --check leaves open. */
#ifndef SERVER_CONFIG_ADDRESSES_H
#define SERVER_CONFIG_ADDRESSES_H

#include "server/config/config.h"

/*
 * Binds each address of `next` for a moment, and names the first that fails. A port that `running`
 * listens on is taken to be free, since the server lets go of it first.
 */
int config_try_addresses(const struct config *next, const struct config *running,
			 struct buf *error);

#endif
