/* The jitter buffer, and the talk bursts of which speexdsp's would lose a part. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>
#include <speex/speex_jitter.h>

#include "tests/unit/event_trace.h"
#include "tools/ue/audio/frame.h"
#include "tools/ue/audio/jitter.h"

#define DELAY_MS 60
#define BURST_FRAMES 100
#define OUTAGE_START 20 /* the first frame that it affects */
#define LOST (-1)

static struct jitter jitter;

static void on_play(void *user UNUSED, const uint8_t *payload, size_t len UNUSED)
{
	if (payload)
		event_trace_add("%c", payload[0]);
	else
		event_trace_add("lost");
}

static void start(void)
{
	event_trace_begin();
	jitter_init(&jitter, DELAY_MS, on_play, NULL);
}

/* A capital letter starts a talk burst. */
static void add(char letter, uint16_t sequence, int64_t now_ms)
{
	struct rtp_header rtp = { .marker = letter < 'a', .sequence = sequence, .payload_len = 1 };

	jitter_add(&jitter, &rtp, (const uint8_t *)&letter, FRAME_MS, now_ms);
}

static void packets_are_held_back_and_put_in_order_across_a_wrap(void **state UNUSED)
{
	start();
	add('b', 65535, 0);
	add('A', 65534, 5);
	add('d', 1, 10);
	add('c', 0, 15);
	add('c', 0, 16);
	jitter_advance(&jitter, DELAY_MS - 1);
	assert_trace("");
	jitter_advance(&jitter, DELAY_MS + FRAME_MS);
	assert_trace("A b");
	jitter_advance(&jitter, 1000);
	assert_trace("c d");
}

static void a_gap_is_concealed_inside_a_burst_but_not_between_two(void **state UNUSED)
{
	start();
	add('A', 1, 0);
	add('c', 3, 40);
	jitter_advance(&jitter, 100);
	add('b', 2, 101);
	add('D', 10, 1000);
	jitter_flush(&jitter);
	assert_trace("A lost c D");
}

static void a_flood_builds_up_no_delay_and_loses_nothing(void **state UNUSED)
{
	start();
	for (int i = 0; i < 200; i++) {
		add('x', i, 0);
		assert_true(jitter.waiting_ms <= DELAY_MS + JITTER_EXCESS_MS);
	}
	jitter_flush(&jitter);
	assert_int_equal(strlen(event_trace_take()), 2 * 200 - 1);
}

static void a_new_talker_follows_the_last_without_a_gap(void **state UNUSED)
{
	struct rtp_header other = { .ssrc = 2, .sequence = 1, .payload_len = 1 };

	start();
	add('A', 5, 0);
	add('b', 6, 20);
	jitter_add(&jitter, &other, (const uint8_t *)"x", FRAME_MS, 40);
	jitter_advance(&jitter, 40 + DELAY_MS);
	assert_trace("A b x");
}

/* When a frame of the burst arrives, counted in frames, or LOST. */
typedef int arrival_fn(int frame);

static int steady(int frame)
{
	return frame;
}

/* The link holds 400 ms of speech back, and then delivers it at once. */
static int stall(int frame)
{
	return frame >= OUTAGE_START && frame < OUTAGE_START + 20 ? OUTAGE_START + 20 : frame;
}

/* The link loses 500 ms of speech. */
static int fade(int frame)
{
	return frame >= OUTAGE_START && frame < OUTAGE_START + 25 ? LOST : frame;
}

static void count_played(void *unplayed, const uint8_t *payload, size_t len UNUSED)
{
	*(int *)unplayed -= payload != NULL;
}

/* The frames that arrive and are never played. */
static int dropped_by_ours(arrival_fn *arrival)
{
	int unplayed = 0;

	jitter_init(&jitter, DELAY_MS, count_played, &unplayed);
	for (int64_t now = 0; now < BURST_FRAMES + JITTER_SLOTS; now++) {
		for (int frame = 0; frame < BURST_FRAMES; frame++) {
			if (arrival(frame) != now)
				continue;
			unplayed++;
			add(frame ? 'x' : 'X', frame, now * FRAME_MS);
		}
		jitter_advance(&jitter, now * FRAME_MS);
	}
	return unplayed;
}

/* The same, with the same fixed delay. Play-out either runs on or waits when nothing is there. */
static int dropped_by_speexdsp(arrival_fn *arrival, bool waits)
{
	JitterBuffer *buffer = jitter_buffer_init(FRAME_SAMPLES);
	int unplayed = 0;
	char payload = 'x';

	jitter_buffer_update_delay(buffer, NULL, NULL); /* turns the adaptation off */
	for (int now = 0; now < BURST_FRAMES + JITTER_SLOTS; now++) {
		JitterBufferPacket packet = { .data = &payload, .len = 1, .span = FRAME_SAMPLES };
		spx_int32_t available;

		for (int frame = 0; frame < BURST_FRAMES; frame++) {
			if (arrival(frame) != now)
				continue;
			unplayed++;
			packet.timestamp = frame * FRAME_SAMPLES;
			jitter_buffer_put(buffer, &packet);
		}
		jitter_buffer_ctl(buffer, JITTER_BUFFER_GET_AVAILABLE_COUNT, &available);
		if (now < DELAY_MS / FRAME_MS || (waits && available == 0))
			continue;
		if (jitter_buffer_get(buffer, &packet, FRAME_SAMPLES, NULL) == JITTER_BUFFER_OK)
			unplayed--;
		jitter_buffer_tick(buffer);
	}
	jitter_buffer_destroy(buffer);
	return unplayed;
}

static void all_speech_that_arrives_after_an_outage_is_played(void **state UNUSED)
{
	assert_int_equal(dropped_by_ours(stall), 0);
	assert_int_equal(dropped_by_ours(fade), 0);
}

/* If this fails, a later speexdsp may be able to replace ours. */
static void speexdsp_drops_speech_after_an_outage(void **state UNUSED)
{
	assert_int_equal(dropped_by_speexdsp(steady, false), 0);
	assert_int_equal(dropped_by_speexdsp(steady, true), 0);
	assert_in_range(dropped_by_speexdsp(stall, false), 10, BURST_FRAMES);
	assert_in_range(dropped_by_speexdsp(fade, true), 10, BURST_FRAMES);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(packets_are_held_back_and_put_in_order_across_a_wrap),
		cmocka_unit_test(a_gap_is_concealed_inside_a_burst_but_not_between_two),
		cmocka_unit_test(a_flood_builds_up_no_delay_and_loses_nothing),
		cmocka_unit_test(a_new_talker_follows_the_last_without_a_gap),
		cmocka_unit_test(all_speech_that_arrives_after_an_outage_is_played),
		cmocka_unit_test(speexdsp_drops_speech_after_an_outage),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
