/*
 * The whole server in the test's process: on a loopback address, with an SQLite store of its own,
 * behind a SIP core that the test plays, and on a clock that moves only when the test says so.
 * The timers of the media threads do not follow that clock.
 */
#ifndef TESTS_UNIT_SERVER_RIG_H
#define TESTS_UNIT_SERVER_RIG_H

#include <stdbool.h>
#include <stdint.h>

#include "server/call/calls.h"

#define RIG_DOMAIN "mcptt.example.org"
#define RIG_PARTNER_DOMAIN "partner.example.net"
#define RIG_SIP_PORT 5060

/* The server's defaults. */
#define T1_MS INT64_C(500)
#define TRANSACTION_TIMEOUT_MS (64 * T1_MS)

struct rig_settings {
	/* Members for these sections of the configuration, with ' for ". NULL for none. */
	const char *sip;
	const char *private_call;
	const char *emergency;
	const char *group;      /* likewise, of the group "fire", whose members are ana and ben */
	const char *member;     /* and of ben's entry in it */
	bool room_for_one_call; /* by the media ports, and by each user's max_calls */
	/* Reads what the server has sent. True if there was anything. */
	bool (*read_network)(void);
	/* Told when the test's thread enters and leaves the code of a started server. Or NULL. */
	void (*on_server_code)(bool is_inside);
};

/* A group's setup and teardown. */
int rig_set_up_group(void **state);
int rig_tear_down_group(void **state);

const char *rig_server_host(void);
const char *rig_core_host(void);

/* With a new store, whose users are ana and ben. ben may not raise an alert. */
void rig_start(const struct rig_settings *settings);
/* As SIGTERM does. */
void rig_shut_down(void);
/* Stops the server without a word to its peers, as a crash does. The store is kept. */
void rig_kill(void);
/* Starts it again on that store, so much later. */
void rig_restart(int64_t after_ms);

/* Runs the server until it, its other threads and the peers have nothing to do at this time. */
void rig_settle(void);
/* The same, and on until `is_done`. False if that has not come about after many real seconds. */
bool rig_settle_until(bool (*is_done)(const void *arg), const void *arg);
/* Moves the clock, and settles at each of the server's timers on the way. */
void rig_advance(int64_t ms);

struct calls *rig_calls(void);
/* Waits until the server has no call, no port in use and no call in its store. */
bool rig_becomes_idle(void);

/* Waits for a line of this event with these fields, each written key=value. */
#define assert_logged(...) check_logged((const char *[]){ __VA_ARGS__, NULL }, __FILE__, __LINE__)
void check_logged(const char *const *event_and_fields, const char *file, int line);
/* The lines since the start, or since rig_clear_log. */
const char *rig_log(void);
void rig_clear_log(void);

#endif
