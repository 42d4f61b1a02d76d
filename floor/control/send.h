/*
 * Builds each message that the floor control server sends, and hands it to the output. Private to
 * floor/control.
 */
#ifndef FLOOR_CONTROL_SEND_H
#define FLOOR_CONTROL_SEND_H

#include "floor/control/state.h"

void floor_send_granted(struct floor *floor, struct floor_member *member);
void floor_send_deny(struct floor *floor, struct floor_member *member, enum floor_deny_cause cause);
void floor_send_revoke(struct floor *floor, struct floor_member *member);
void floor_send_position(struct floor *floor, struct floor_member *member, uint8_t position);
void floor_send_ack(struct floor *floor, struct floor_member *member, enum floor_type type);
void floor_send_cancel_refused(struct floor *floor, struct floor_member *member);
/* Floor Granted, Revoke, Taken or Idle, whichever is true for the member. */
void floor_send_state(struct floor *floor, struct floor_member *member);
/* For a member that joins: its next Floor Taken or Floor Idle has the number after this. */
void floor_set_sequence(struct floor_member *member, uint16_t sequence);

#endif
