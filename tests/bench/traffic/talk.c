/*
 * A talker in every call, and their listener. The talkers are spread evenly over each 20 ms, and
 * give up the floor and take it again every five seconds.
 *
 * Figures: packets sent, packets heard, streams heard since the last line, and the monotonic time
 * in microseconds at which the last of those streams was first heard.
 */
#include <inttypes.h>
#include <stdalign.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/srtp/session.h"
#include "lib/wire/rtp.h"
#include "tests/bench/traffic/traffic.h"

#define FRAME_US 20000
#define SLOTS 80 /* in a frame */
#define BURST_FRAMES 250
#define FRAME_LEN 61 /* AMR-WB at 23.85 kbit/s */
#define FRAME_SAMPLES 320
#define PAYLOAD_TYPE 99
#define BATCH 64
#define LISTENER_BUFFER (4 << 20)

static struct bench_call calls[CALLS_MAX];
static size_t call_count;
static int audio_fd, floor_fd, listener_fd;

/* Every talker has the same key and says the same, so a frame is sealed only once. */
static struct crypto_session *session;
static alignas(8) uint8_t packet[RTP_HEADER_LEN + FRAME_LEN + CRYPTO_TRAILER_MAX];
static size_t packet_len;

static uint64_t sent, heard;
static struct {
	bool from_port[UINT16_MAX + 1];
	unsigned count;
	int64_t newest_us;
} streams;

static void use_key(const char *hex)
{
	struct crypto_key key = { .suite = CRYPTO_AEAD_AES_128_GCM };
	uint8_t material[CRYPTO_KEY_LEN + 12];

	if (!text_from_hex(material, sizeof(material), hex))
		die("KEY");
	memcpy(key.key, material, CRYPTO_KEY_LEN);
	memcpy(key.salt, material + CRYPTO_KEY_LEN, sizeof(material) - CRYPTO_KEY_LEN);
	if (crypto_session_new(&session, &key, CRYPTO_SEND) != 0)
		die("SRTP");
}

static void make_packet(uint32_t frame)
{
	rtp_write(&(struct rtp_header){ .payload_type = PAYLOAD_TYPE,
					.sequence = (uint16_t)frame,
					.timestamp = frame * FRAME_SAMPLES,
					.ssrc = 0x0a0a0a0a },
		  packet);
	memset(packet + RTP_HEADER_LEN, 0xf4, FRAME_LEN);
	packet_len = RTP_HEADER_LEN + FRAME_LEN;
	if (session && crypto_seal_rtp(session, packet, &packet_len) != 0)
		die("SRTP");
}

static void talk(size_t number, uint32_t frame)
{
	const struct bench_call *call = &calls[number];
	bool new_burst = frame > 0 && (frame + number) % BURST_FRAMES == 0;

	if (new_burst)
		send_floor(floor_fd, call, FLOOR_RELEASE);
	if (new_burst || frame == 0)
		send_floor(floor_fd, call, FLOOR_REQUEST);
	sent += sendto(audio_fd, packet, packet_len, 0, &call->audio.sa, addr_len(&call->audio)) >
		0;
}

static void listen_to_all(void)
{
	static struct addr sources[BATCH];
	static struct mmsghdr messages[BATCH];
	int count;

	do {
		for (int i = 0; i < BATCH; i++)
			messages[i].msg_hdr = (struct msghdr){ .msg_name = &sources[i],
							       .msg_namelen = sizeof(sources[i]) };
		count = recvmmsg(listener_fd, messages, BATCH, MSG_TRUNC, NULL);
		for (int i = 0; i < count; i++) {
			bool *known = &streams.from_port[addr_port(&sources[i])];

			if (messages[i].msg_len != packet_len)
				continue;
			heard++;
			if (!*known) {
				*known = true;
				streams.count++;
				streams.newest_us = clock_mono_us();
			}
		}
	} while (count == BATCH);
}

static void sleep_until(int64_t due_us)
{
	int64_t wait_us = due_us - clock_mono_us();

	if (wait_us > 0)
		nanosleep(&(struct timespec){ .tv_nsec = wait_us * 1000 }, NULL);
}

static void play_frame(uint32_t frame, int64_t start_us)
{
	make_packet(frame);
	for (size_t slot = 0; slot < SLOTS; slot++) {
		if (slot >= call_count)
			break;
		sleep_until(start_us + (int64_t)slot * FRAME_US / SLOTS);
		listen_to_all();
		for (size_t number = slot; number < call_count; number += SLOTS)
			talk(number, frame);
	}
}

int talk_main(char **arguments)
{
	struct addr audio = loopback_address(arguments[1]);
	struct addr floor = loopback_address(arguments[2]);
	struct addr listener = loopback_address(arguments[3]);
	enum input input;

	call_count = read_calls(arguments[0], calls);
	audio_fd = bound_socket(&audio);
	floor_fd = bound_socket(&floor);
	listener_fd = bound_socket(&listener);
	setsockopt(listener_fd, SOL_SOCKET, SO_RCVBUF, &(int){ LISTENER_BUFFER }, sizeof(int));
	if (strcmp(arguments[4], "clear") != 0)
		use_key(arguments[4]);
	say_ready();

	int64_t start_us = clock_mono_us();

	for (uint32_t frame = 0; (input = read_input()) != INPUT_END; frame++) {
		if (input == INPUT_LINE) {
			listen_to_all();
			printf("%" PRIu64 " %" PRIu64 " %u %" PRId64 "\n", sent, heard,
			       streams.count, streams.newest_us);
			memset(&streams, 0, sizeof(streams));
		}
		play_frame(frame, start_us + (int64_t)frame * FRAME_US);
	}
	crypto_session_free(session);
	return 0;
}
