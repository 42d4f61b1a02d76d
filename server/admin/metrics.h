/* The metrics, in the Prometheus text format. Private to server/admin. */
#ifndef SERVER_ADMIN_METRICS_H
#define SERVER_ADMIN_METRICS_H

#include "server/admin/state.h"

/* For the SIP thread. */
void metrics_write(const struct admin_state *admin, struct buf *out);
/* For any thread. It reads /proc. */
void metrics_write_process(struct buf *out);

#endif
