/* A media plane on loopback, and the parties at the far end of its endpoints. */
#ifndef TESTS_UNIT_MEDIA_RIG_H
#define TESTS_UNIT_MEDIA_RIG_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "floor/media/bridge.h"
#include "floor/media/endpoint.h"
#include "lib/wire/floor_msg.h"
#include "lib/wire/rtp.h"
#include "tests/unit/packets.h"

#define RIG_PORTS 64
#define RIG_PARTIES_MAX 1001
#define RIG_MAX_CALLS 4
#define BRIDGE_SPEECH 7 /* the bridges' number for the one codec */

struct rig_party {
	struct endpoint *endpoint; /* NULL once the test has closed it */
	struct media_local local;
	struct endpoint_config config;
	int fds[MEDIA_CHANNELS];
	uint8_t payload_type;
	uint32_t ssrc;
	uint16_t sequence;
	struct crypto_session *sealer, *opener; /* NULL unless it uses SDES */

	/* What the media plane has reported. */
	unsigned checkpoints, results, closes;
	struct endpoint_checkpoint checkpoint;
	enum floor_result result;
	struct endpoint_counts counts;
};

struct rig_call {
	struct bridge *bridge; /* NULL once the test has closed it */
	unsigned confirms, checkpoints, closes;
	struct bridge_counts counts;
};

struct media_rig {
	struct media *media; /* with two threads, which new bridges take in turn */
	struct mailbox *mailbox;
	struct descriptor_budget descriptors;
	struct addr host;
	struct rig_party parties[RIG_PARTIES_MAX];
	size_t party_count;
	struct rig_call calls[8];
	size_t call_count;
};

extern struct media_rig media_rig;

int media_rig_setup(void **state);
/* With ports for RIG_PARTIES_MAX, whose descriptors the process must be allowed. */
int media_rig_setup_large(void **state);
/* Closes what is still open, and checks that every close has been reported once. */
int media_rig_teardown(void **state);
#define MEDIA_TEST(name) cmocka_unit_test_setup_teardown(name, media_rig_setup, media_rig_teardown)

/* Delivers messages until the counter has reached the value. */
void rig_await(const unsigned *counter, unsigned value);
struct media_stats rig_stats(void);

struct rig_call *rig_call_open(void);
void rig_call_start(struct rig_call *call, enum media_mode mode, const struct rig_party *holder);
/* Returns once every command so far is in force. */
void rig_call_confirm(struct rig_call *call);
void rig_call_close(struct rig_call *call);

/* `reopen` may be NULL. */
struct rig_party *rig_party_open(uint8_t payload_type, const struct media_local *reopen);
void rig_party_use_sdes(struct rig_party *party);
void rig_party_attach(struct rig_party *party, struct rig_call *call);
void rig_party_close(struct rig_party *party);
/* Gives it a new socket, which its SDP does not name. */
struct addr rig_party_move(struct rig_party *party, enum media_channel kind);

void rig_party_send(const struct rig_party *party, enum media_channel kind, struct sample packet);
void rig_party_send_floor(const struct rig_party *party, enum floor_type type);
void rig_party_speak(struct rig_party *party);

struct sample rig_party_receive(const struct rig_party *party, enum media_channel kind);
/* The next floor message is of this type. Its texts last until the next call. */
struct floor_msg rig_expect_floor(const struct rig_party *party, enum floor_type type);
/* The next audio is the talker's latest packet, under the listener's number and protection. */
void rig_expect_speech(const struct rig_party *listener, const struct rig_party *talker);
/* Nothing waits for it now. */
void rig_expect_nothing(const struct rig_party *party);

#endif
