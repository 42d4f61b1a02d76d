/* The timers and policy of one call's floor control (TS 24.380 11.1.3 and 11.2.3). */
#ifndef FLOOR_CONTROL_SETTINGS_H
#define FLOOR_CONTROL_SETTINGS_H

#include <stdbool.h>
#include <stdint.h>

struct floor_settings {
	uint32_t t1_ms;             /* end of RTP media */
	uint32_t t2_ms;             /* stop talking */
	uint32_t t3_ms;             /* stop talking grace */
	uint32_t t4_ms;             /* inactivity, also without floor control; 0 for none */
	uint32_t t7_ms;             /* repeats Floor Idle */
	uint32_t t8_ms;             /* repeats Floor Revoke */
	uint32_t t20_ms;            /* repeats Floor Granted to a user who was queued */
	uint32_t release_grace_ms;  /* audio may trail its Floor Release by this long */
	uint32_t override_grace_ms; /* replaces T3 when a user in emergency waits */
	uint32_t c7, c8, c20;       /* how often each of those messages is sent in all */
	uint32_t preempt_priority;  /* a floor priority at or above it is pre-emptive */
	bool omit_indicator_in_deny_and_revoke; /* even in an emergency */
	bool audio_cut_in; /* each request takes the floor at once: no queue, priority or T3 */
	bool broadcast;    /* only the initiator may talk */
};

#define FLOOR_SETTINGS_DEFAULT                                                                     \
	((struct floor_settings){ .t1_ms = 4000,                                                   \
				  .t2_ms = 30000,                                                  \
				  .t3_ms = 3000,                                                   \
				  .t4_ms = 30000,                                                  \
				  .t7_ms = 1000,                                                   \
				  .t8_ms = 1000,                                                   \
				  .t20_ms = 1000,                                                  \
				  .release_grace_ms = 250,                                         \
				  .override_grace_ms = 300,                                        \
				  .c7 = 10,                                                        \
				  .c8 = 10,                                                        \
				  .c20 = 3,                                                        \
				  .preempt_priority = 200 })

/* What call control knows of one participant. */
struct floor_user {
	bool privacy;         /* Floor Taken does not name this user */
	bool shares_location; /* Floor Taken says where its Floor Request was made */
	bool queueing;        /* mc_queueing was negotiated */
	bool has_priority;    /* mc_priority was negotiated */
	uint8_t max_priority; /* its value */
	bool receive_only;
	bool no_floor_control; /* it only listens: it is sent nothing, and its audio is ignored */
	bool initiator;        /* of a broadcast call */
	bool imminent_peril;   /* this user made the call an imminent peril call */
	bool emergency;        /* the user is in the emergency state */
	uint32_t audio_ssrc;   /* announced when this user is granted; 0 until its audio shows it */
};

/* A user in emergency is never locked out, whatever the profile says. */
static inline bool floor_user_may_talk(const struct floor_user *user)
{
	return !user->receive_only || user->emergency;
}

/* What became of a request for the floor. */
enum floor_result {
	FLOOR_RESULT_GRANTED,
	FLOOR_RESULT_PENDING, /* granted as soon as the revoked talker stops */
	FLOOR_RESULT_QUEUED,
	FLOOR_RESULT_DENIED
};

#endif
