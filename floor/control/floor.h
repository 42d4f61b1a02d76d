/*
 * The floor control server of one call: the general machine (TS 24.380 6.3.4) and one machine
 * towards each member (6.3.5). Events and the time go in, messages come out; there is no socket,
 * clock or allocation here. Releasing the call is simply to stop calling these functions.
 *
 * The caller embeds both structs. It may read their fields; only floor/control writes them.
 */
#ifndef FLOOR_CONTROL_FLOOR_H
#define FLOOR_CONTROL_FLOOR_H

#include <stdbool.h>
#include <stdint.h>

#include "floor/control/state.h"

void floor_init(struct floor *floor, const struct floor_settings *settings,
		const struct floor_output *output);

/*
 * At any time. Once the floor has started, the member is sent Floor Taken or Floor Idle.
 * `mcptt_id` is not copied. `sequence` is the last Message Sequence Number that the member may
 * have seen: 0, unless it is restored.
 */
void floor_join(struct floor *floor, struct floor_member *member, const struct floor_user *user,
		const char *mcptt_id, uint16_t sequence, int64_t now_ms);
/* Nothing is sent to the member, and nothing refers to it afterwards. */
void floor_leave(struct floor *floor, struct floor_member *member, int64_t now_ms);

/* Sends nothing, so that several members can change at once. Call floor_update next. */
void floor_set_user(struct floor *floor, struct floor_member *member,
		    const struct floor_user *user);
/* Before the start too. Acts on what floor_set_user has changed. */
void floor_update(struct floor *floor, struct floor_mode mode, int64_t now_ms);

/* One of these, once. `requester` made the implicit request, or is NULL. */
void floor_start(struct floor *floor, struct floor_member *requester, int64_t now_ms);
/* After a crash. With no stored `holder`, the first member whose audio is heard is granted. */
void floor_restore(struct floor *floor, struct floor_member *holder, int64_t now_ms);

/* The implicit request of an upgrade to emergency or imminent peril. Update first. */
enum floor_result floor_upgrade(struct floor *floor, struct floor_member *member, int64_t now_ms);

/* False if the message means nothing in this state. */
bool floor_message(struct floor *floor, struct floor_member *member, const struct floor_msg *msg,
		   int64_t now_ms);
/* An RTP packet with a payload. True if it is to be forwarded. */
bool floor_audio(struct floor *floor, struct floor_member *member, int64_t now_ms);
/* Tells the member again who has the floor: what we sent so far cannot have reached it. */
void floor_resend_state(struct floor *floor, struct floor_member *member, int64_t now_ms);

/* Call it by floor->wake_ms. */
void floor_tick(struct floor *floor, int64_t now_ms);
/* Whether a tick now could take the lack of audio for silence: read what waits first. */
bool floor_awaits_audio(const struct floor *floor, int64_t now_ms);

#endif
