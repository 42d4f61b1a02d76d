/* A call's record in the store, as named texts (lib/base/pairs.h) in sections called parts. */
#ifndef SERVER_CALL_STORE_H
#define SERVER_CALL_STORE_H

#include "server/call/participant.h"

/* Does not wait for the store: see call_when_stored. */
void call_save(struct call *call);
/* The whole record. It begins with the part "call", to which the call's type may add. */
void call_write(const struct call *call, struct buf *out);
/* Makes the call and its dialogs, but not its media. NULL: it is no call that we can read. */
struct call *call_read(struct calls *calls, const char *id, struct pairs saved);

/* For a call type's `load`: makes the call from its part "call", with no participants; or NULL. */
struct call *call_load(struct calls *calls, const struct call_ops *ops, const char *id,
		       bool is_controlling, struct pairs part);

/* Two parts: one named for its role, and `dialog_part`. */
void participant_save(const struct participant *participant, const char *dialog_part,
		      struct buf *out);
/* Joins the call as that. `media_restores` is that of its checkpoint. */
bool participant_load(struct participant *participant, struct call *call,
		      struct participant_params params, const char *dialog_part,
		      uint32_t media_restores, struct pairs saved);

#endif
