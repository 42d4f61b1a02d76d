/*
 * Which addresses lead to our own media sockets just now, so that no SDP can make the relay send
 * to itself. The SIP thread marks pairs of ports, in atomic flags; all else is constant. Any thread
 * may look. Private to floor/media.
 */
#ifndef FLOOR_MEDIA_OWN_PORTS_H
#define FLOOR_MEDIA_OWN_PORTS_H

#include "floor/media/media.h"

struct own_ports;

/* For `pair_count` pairs from the even `first_port` up, on each of the settings' addresses. */
int own_ports_new(struct own_ports **ownp, const struct media_settings *settings,
		  uint16_t first_port, unsigned pair_count);
void own_ports_free(struct own_ports *own);

void own_ports_mark(struct own_ports *own, unsigned address_index, unsigned pair, bool taken);
bool own_ports_include(const struct own_ports *own, const struct addr *addr);

#endif
