/* A floor machine on a fake clock, with two users and a record of what it sends them. */
#ifndef TESTS_UNIT_FLOOR_RIG_H
#define TESTS_UNIT_FLOOR_RIG_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "floor/control/floor.h"

enum {
	ANA,
	BEN
};

#define PREEMPTIVE 200

struct rig {
	struct floor floor;
	struct floor_settings settings;
	struct floor_parties parties;
	int64_t now_ms;
	char said[2048]; /* like "ana:revoke/4 ben:position/1" */
	struct floor_msg last[FLOOR_SIDES];
	unsigned counts[FLOOR_STAT_COUNT];
	void (*on_send)(int side, const struct floor_msg *msg);
};

extern struct rig rig;

/* Default timers but for C7, which is 1. Both users may queue and ask for any priority. */
int rig_reset(void **state);
#define RIG_TEST(name) cmocka_unit_test_setup(name, rig_reset)

void rig_start(int holder);
void rig_restore(int holder);
/* Starts, and forgets what that sent. */
void rig_begin(int holder);

bool receive(int side, struct floor_msg msg);
bool press(int side, uint8_t priority);
bool release(int side);
/* One packet. True if it is forwarded. */
bool speak(int side);
/* A packet every 20 ms, each of which must be forwarded. */
void speak_for(int side, int64_t ms);
void set_emergency(int side, bool emergency);
enum floor_result upgrade(int side);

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
