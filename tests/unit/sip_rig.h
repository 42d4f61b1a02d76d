/* The SIP transaction layer on a fake clock, with what it sends and reports written down. */
#ifndef TESTS_UNIT_SIP_RIG_H
#define TESTS_UNIT_SIP_RIG_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/base/text.h"
#include "lib/sip/parser.h"
#include "lib/sip/transaction.h"

#define T1 500
#define T2 4000
#define T4 5000
#define TIMEOUT 32000
#define MTU 1300
#define NEVER INT64_MAX

#define VIA "Via: SIP/2.0/UDP 192.0.2.9:5070;branch=z9hG4bKone\r\n"
#define OTHER_VIA "Via: SIP/2.0/UDP 192.0.2.9:5070;branch=z9hG4bKtwo\r\n"
#define FROM "From: <sip:ana@example.org>;tag=a\r\n"
#define TO "To: <sip:ben@example.org>\r\n"
#define TAGGED_TO "To: <sip:ben@example.org>;tag=b\r\n"

struct sip_rig {
	struct sip_parser *parser;
	struct transactions *layer;
	struct transaction_user user;
	struct message request; /* of the server transaction */
	struct hop peer;
	int64_t now_ms, wake_ms;
	int send_error;
	bool connected;
	struct buf events; /* ">" and what was sent, "<" and what the user was told */
	struct buf last_sent;
	struct hop last_hop;
};

extern struct sip_rig sip_rig;

int sip_rig_set_up(void **state);
int sip_rig_tear_down(void **state);
void use_tcp(void);
/* Timers run only when the layer has asked to be woken. */
void advance_clock(int64_t ms);
size_t held(void);
void parse(struct message *message, const char *text);
bool take(const char *text);
/* T1, doubling up to T2, until just before 64*T1. Returns what is left of that. */
int64_t assert_repeats_up_to_t2(const char *event);

#define assert_events(expected)                                                                    \
	do {                                                                                       \
		assert_string_equal(buf_text(&sip_rig.events), expected);                          \
		buf_free(&sip_rig.events);                                                         \
	} while (0)

#define assert_sent_has(text) assert_non_null(strstr(buf_text(&sip_rig.last_sent), text))

#define assert_after(ms, expected)                                                                 \
	do {                                                                                       \
		advance_clock((ms)-1);                                                             \
		assert_events("");                                                                 \
		advance_clock(1);                                                                  \
		assert_events(expected);                                                           \
	} while (0)

#define assert_gone_after(ms)                                                                      \
	do {                                                                                       \
		advance_clock((ms)-1);                                                             \
		assert_int_equal(held(), 1);                                                       \
		advance_clock(1);                                                                  \
		assert_int_equal(held(), 0);                                                       \
		assert_events("");                                                                 \
	} while (0)

#define TEST(name) cmocka_unit_test_setup_teardown(name, sip_rig_set_up, sip_rig_tear_down)

#endif
