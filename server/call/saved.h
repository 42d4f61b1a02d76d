/* A call written down as named texts (lib/base/pairs.h), and read back. */
#ifndef SERVER_CALL_SAVED_H
#define SERVER_CALL_SAVED_H

#include "lib/base/pairs.h"
#include "server/call/call.h"

void saved_write(const struct call *call, struct buf *out);

/* Makes the call and its dialogs, but not its media. EINVAL: it is no call that we can read. */
int saved_read(struct call **callp, struct calls *calls, const char *id, struct pairs saved);

#endif
