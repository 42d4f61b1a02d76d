/* A floor machine on a fake clock, with its members and a record of what it sends them. */
#ifndef TESTS_UNIT_FLOOR_RIG_H
#define TESTS_UNIT_FLOOR_RIG_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "floor/control/floor.h"

enum {
	NOBODY = -1,
	ANA,
	BEN,
	CAI,
	DEV,
	EVA
};

#define RIG_MEMBERS_MAX 500
#define RIG_SSRC_OF_ANA 0xa0 /* the others count up from it */
#define PREEMPTIVE 200

struct rig {
	struct floor floor;
	struct floor_settings settings;
	struct floor_mode mode;
	int size; /* how many join before the start */
	struct floor_user user[RIG_MEMBERS_MAX];
	struct floor_member member[RIG_MEMBERS_MAX];
	int64_t now_ms;
	char said[2048]; /* like "ana:revoke/4 ben:position/1" */
	size_t said_len;
	struct floor_msg last[RIG_MEMBERS_MAX];
	unsigned counts[FLOOR_STAT_COUNT];
	void (*on_send)(int who, const struct floor_msg *msg);
};

extern struct rig rig;

/* Default timers but for C7, which is 1. Two users; all may queue and ask for any priority. */
int rig_reset(void **state);
#define RIG_TEST(name) cmocka_unit_test_setup(name, rig_reset)

void rig_start(int talker);
void rig_restore(int talker);
/* Starts, and forgets what that sent. */
void rig_begin(int talker);

void join(int who);
/* Its struct is overwritten, so any later use of it shows. */
void leave(int who);
/* Each may be NOBODY. */
int holder(void);
int first_queued(void);

bool receive(int who, struct floor_msg msg);
bool press(int who, uint8_t priority);
bool release(int who);
bool ask_position(int who);
void resend_state(int who);
/* One packet. True if it is forwarded. */
bool speak(int who);
/* A packet every 20 ms, each of which must be forwarded. */
void speak_for(int who, int64_t ms);
/* Applies rig.mode. */
void update(void);
void set_emergency(int who, bool emergency);
enum floor_result upgrade(int who);

/* Ticks the machine only when it has asked for that. */
void advance(int64_t ms);
void forget(void);

#define expect_said(text)                                                                          \
	do {                                                                                       \
		assert_string_equal(rig.said, text);                                               \
		forget();                                                                          \
	} while (0)

/* Nothing until exactly that much later. */
#define expect_said_after(ms, text)                                                                \
	do {                                                                                       \
		advance((int64_t)(ms)-1);                                                          \
		expect_said("");                                                                   \
		advance(1);                                                                        \
		expect_said(text);                                                                 \
	} while (0)

#endif
