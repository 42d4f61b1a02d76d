/* A call's record in the store, as named texts (lib/base/pairs.h) in sections called parts. */
#ifndef SERVER_CALL_STORE_H
#define SERVER_CALL_STORE_H

#include "server/call/participant.h"

/* Writes the call's record, and those of participants who are unsaved. Does not wait. */
void call_save(struct call *call);
void call_delete_records(struct call *call);

/* Where each participant has a record. Adding returns as db_call_add does. */
int participant_add_record(const struct participant *participant);
void participant_save(const struct participant *participant);
void participant_delete_record(const struct participant *participant);

/* For the result of adding a record. */
struct refusal call_record_refusal(int err);

/* A whole record: see `write` of call_ops. It begins with the part "call". */
void call_write(const struct call *call, const struct participant *participant, struct buf *out);
/*
 * Makes the call and its dialogs, but not its media. NULL: it is no call that we can read, or
 * memory ran out. Only the latter sets errno to ENOMEM, as malloc does.
 */
struct call *call_read(struct calls *calls, const char *record, struct pairs saved);

/* For a call type's `load`: makes the call from its part "call", with no participants; or NULL. */
struct call *call_load(struct calls *calls, const struct call_ops *ops, const char *id,
		       bool is_controlling, struct pairs part);
/* For a call that was made from a participant's record, which lacks the call's fields. */
bool call_load_fields(struct call *call, struct pairs part);

/* Two parts: one named for its role, and `dialog_part`. */
void participant_write(const struct participant *participant, const char *dialog_part,
		       struct buf *out);
/* Joins the call as that. On failure it has not joined. */
bool participant_load(struct participant *participant, struct call *call,
		      struct participant_params params, const char *dialog_part,
		      struct leg_restores restores, struct pairs saved);

#endif
