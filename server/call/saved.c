/*
 * The names and values here are part of the store's format: a later release takes up the calls of
 * an earlier one. An absent field reads as zero, and an unknown one is passed over.
 */
#include "server/call/saved.h"

#include <errno.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "server/call/release.h"

enum field_kind {
	FIELD_NUMBER, /* unsigned, of any width, or a bool or an enum */
	FIELD_SIDE,
	FIELD_TIME, /* monotonic here, and wall clock in the store; 0 stays 0 */
	FIELD_TEXT,
	FIELD_ADDRESS,
	FIELD_KEY
};

struct field {
	const char *name;
	size_t offset;
	size_t size;
	enum field_kind kind;
	uint64_t max; /* of a number; 0 for what its width holds */
};

#define FIELD(type, name, member, kind, max)                                                       \
	{                                                                                          \
		name, offsetof(type, member), sizeof(((type *)NULL)->member), kind, max            \
	}
#define CALL(name, member, kind, max) FIELD(struct call, name, member, FIELD_##kind, max)
#define LEG(name, member, kind, max) FIELD(struct leg, name, member, FIELD_##kind, max)
#define MEDIA(name, member, kind) FIELD(struct endpoint_checkpoint, name, member, FIELD_##kind, 0)
#define PEER(name, channel)                                                                        \
	MEDIA("learnt_" name, peer[channel].learnt, ADDRESS),                                      \
		MEDIA("displaced_" name, peer[channel].displaced, ADDRESS),                        \
		MEDIA("refreshes_" name, peer[channel].target_refreshes, NUMBER),                  \
		MEDIA("ssrc_" name, peer[channel].ssrc, NUMBER)

static const struct field call_fields[] = {
	CALL("state", state, NUMBER, CALL_ESTABLISHED),
	CALL("mode", mode, NUMBER, MODE_FORCED),
	CALL("floor_control", floor_control, NUMBER, 1),
	CALL("pck_id", pck_ids[0], NUMBER, 0),
	CALL("previous_pck_id", pck_ids[1], NUMBER, 0),
	CALL("restores", restores, NUMBER, 0),
	CALL("media_restores", media_restores, NUMBER, 0),
	CALL("emergency", emergency, NUMBER, 1),
	CALL("was_emergency", was_emergency, NUMBER, 1),
	CALL("cancelled_for", cancelled_for, SIDE, 0),
	CALL("priority", priority, NUMBER, 1),
	CALL("had_priority", had_priority, NUMBER, 1),
	CALL("priority_since", priority_since_ms, TIME, 0),
	CALL("established", established_ms, TIME, 0),
};

static const struct field leg_fields[] = {
	LEG("peer", peer, NUMBER, PEER_PARTNER),
	LEG("privacy", privacy, NUMBER, 1),
	LEG("receive_only", receive_only, NUMBER, 1),
	LEG("shares_location", shares_location, NUMBER, 1),
	LEG("raised", raised, NUMBER, 1),
	LEG("allows_update", allows_update, NUMBER, 1),
	LEG("max_priority", max_priority, NUMBER, 0),
	LEG("local_sdp", local_sdp, TEXT, 0),
	LEG("remote_sdp", remote_sdp, TEXT, 0),
	LEG("sdp_version", sdp_version, NUMBER, 0),
	LEG("rtp", ports.rtp, ADDRESS, 0),
	LEG("floor", ports.floor, ADDRESS, 0),
	LEG("ssrc", ssrc, NUMBER, 0),
	LEG("audio", audio, NUMBER, AUDIO_END_TO_END),
	LEG("key_suite", control_key.suite, NUMBER, CRYPTO_AEAD_AES_128_GCM),
	LEG("key", control_key.key, KEY, 0),
	LEG("key_salt", control_key.salt, KEY, 0),
	LEG("key_mki_len", control_key.mki_len, NUMBER, 4),
	LEG("key_mki", control_key.mki, NUMBER, 0),
	LEG("key_first_run", control_first_run, NUMBER, 0),
	LEG("key_upper_half", control_upper_half, NUMBER, 1),
	LEG("session_s", session.interval_s, NUMBER, 0),
	LEG("we_refresh", session.we_refresh, NUMBER, 1),
	LEG("supports_timer", session.peer_supports, NUMBER, 1),
	LEG("refreshed", session.refreshed_ms, TIME, 0),
	LEG("reply_ready", reply.ready, NUMBER, 1),
	LEG("reply_has_offer", reply.has_offer, NUMBER, 1),
	LEG("reply_has_no_sdp", reply.has_no_sdp, NUMBER, 1),
	LEG("reply_info_follows", reply.info_follows, NUMBER, 1),
	LEG("reply_confirms", reply.confirms, NUMBER, 1),
	LEG("info_emergency", info.emergency, NUMBER, IND_TRUE),
	LEG("info_alert", info.alert, NUMBER, IND_TRUE),
	LEG("notice_emergency", notice.emergency, NUMBER, IND_TRUE),
	LEG("notice_alert", notice.alert, NUMBER, IND_TRUE),
	LEG("announce", announce, NUMBER, 1),
	LEG("errand", errand, NUMBER, ERRAND_WITHDRAWN),
	LEG("payload_history", payload_history, TEXT, 0),
	LEG("own_direction", own_direction, NUMBER, SDP_INACTIVE),
	LEG("target_refreshes", target_refreshes, NUMBER, 0),
};

static const struct field media_fields[] = {
	PEER("rtp", MEDIA_RTP),
	PEER("rtcp", MEDIA_RTCP),
	PEER("floor", MEDIA_FLOOR),
	MEDIA("received_ssrc", received.ssrc, NUMBER),
	MEDIA("received_key_tag", received.key_tag, NUMBER),
	MEDIA("received_index", received.index, NUMBER),
	MEDIA("floor_sequence", floor_sequence, NUMBER),
};

static const char *const side_names[FLOOR_SIDES] = { "caller", "callee" };
static const char *const dialog_names[FLOOR_SIDES] = { "caller_dialog", "callee_dialog" };

union number {
	uint8_t u8;
	uint16_t u16;
	uint32_t u32;
	uint64_t u64;
};

static uint64_t load_number(const void *at, size_t size)
{
	union number number = { .u64 = 0 };

	memcpy(&number, at, size);
	if (size <= 2)
		return size == 1 ? number.u8 : number.u16;
	return size == 4 ? number.u32 : number.u64;
}

static void store_number(void *at, size_t size, uint64_t value)
{
	union number number = { .u64 = value };

	if (size == 1)
		number.u8 = (uint8_t)value;
	else if (size == 2)
		number.u16 = (uint16_t)value;
	else if (size == 4)
		number.u32 = (uint32_t)value;
	memcpy(at, &number, size);
}

static void write_field(struct buf *out, const struct field *field, const void *at,
			int64_t to_wall_ms)
{
	static const uint8_t no_key[CRYPTO_KEY_LEN];
	char text[ADDR_TEXT_SIZE];

	if (field->kind == FIELD_NUMBER) {
		pairs_add_int(out, field->name, (int64_t)load_number(at, field->size));
	} else if (field->kind == FIELD_SIDE) {
		pairs_add_int(out, field->name, *(const enum side *)at - NEITHER);
	} else if (field->kind == FIELD_TIME && *(const int64_t *)at) {
		pairs_add_int(out, field->name, *(const int64_t *)at + to_wall_ms);
	} else if (field->kind == FIELD_TEXT) {
		pairs_add(out, field->name, *(char *const *)at);
	} else if (field->kind == FIELD_ADDRESS && addr_is_set(at)) {
		pairs_add(out, field->name, addr_format(at, text));
	} else if (field->kind == FIELD_KEY && memcmp(at, no_key, field->size) != 0) {
		text_to_hex(text, at, field->size);
		pairs_add(out, field->name, text);
		explicit_bzero(text, sizeof(text));
	}
}

static void write_fields(struct buf *out, const struct field *fields, size_t count,
			 const void *base, int64_t to_wall_ms)
{
	for (size_t i = 0; i < count; i++)
		write_field(out, &fields[i], (const char *)base + fields[i].offset, to_wall_ms);
}

void saved_write(const struct call *call, struct buf *out)
{
	int64_t to_wall_ms = clock_wall_ms() - clock_mono_ms();

	pairs_add(out, "part", "call");
	pairs_add_int(out, "started", call->started_us / 1000 + to_wall_ms);
	if (call->state == CALL_ANSWERED)
		pairs_add_int(out, "established", clock_wall_ms());
	write_fields(out, call_fields, ARRAY_LEN(call_fields), call, to_wall_ms);
	for (enum side side = CALLER; side <= CALLEE; side++) {
		const struct leg *leg = &call->legs[side];

		pairs_add(out, "part", side_names[side]);
		pairs_add(out, "user", leg->user);
		/* A call that is not answered yet is only ended, and needs no more than dialogs. */
		if (call->state >= CALL_ANSWERED) {
			write_fields(out, leg_fields, ARRAY_LEN(leg_fields), leg, to_wall_ms);
			write_fields(out, media_fields, ARRAY_LEN(media_fields), &leg->checkpoint,
				     0);
			pairs_add(out, "offered_sdp",
				  leg->reply.has_offer ? leg->offered_sdp : NULL);
		}
		pairs_add(out, "part", dialog_names[side]);
		dialog_save(leg->dialog, out);
	}
}

/* A time that a step of the clock has put in the future is now. */
static int64_t monotonic(uint64_t wall_ms)
{
	int64_t age_ms = clock_wall_ms() - (int64_t)wall_ms;
	int64_t time_ms = clock_mono_ms() - (age_ms > 0 ? age_ms : 0);

	return time_ms ? time_ms : -1;
}

static bool read_number(const char *text, uint64_t max, uint64_t *value)
{
	*value = 0;
	return !text || text_to_uint(text, strlen(text), max, value);
}

static bool read_field(const struct field *field, void *at, const char *text)
{
	uint64_t widest = field->size < 8 ? (UINT64_C(1) << (8 * field->size)) - 1 : INT64_MAX;
	uint64_t number;

	if (field->kind == FIELD_TEXT)
		return text_replace(at, text) == 0;
	if (field->kind == FIELD_ADDRESS)
		return !text || addr_parse(at, text) == 0;
	if (field->kind == FIELD_KEY)
		return !text || text_from_hex(at, field->size, text);
	if (field->kind == FIELD_SIDE)
		widest = CALLEE - NEITHER;
	if (!read_number(text, field->max ? field->max : widest, &number))
		return false;
	if (field->kind == FIELD_SIDE)
		*(enum side *)at = (enum side)((int)number + NEITHER);
	else if (field->kind == FIELD_TIME)
		*(int64_t *)at = number ? monotonic(number) : 0;
	else
		store_number(at, field->size, number);
	return true;
}

static bool read_fields(struct pairs saved, const struct field *fields, size_t count, void *base)
{
	for (size_t i = 0; i < count; i++) {
		if (!read_field(&fields[i], (char *)base + fields[i].offset,
				pairs_get(saved, fields[i].name)))
			return false;
	}
	return true;
}

static bool read_leg(struct leg *leg, struct pairs saved)
{
	struct pairs part = pairs_section(saved, "part", side_names[leg->side]);

	return read_fields(part, leg_fields, ARRAY_LEN(leg_fields), leg) &&
	       read_fields(part, media_fields, ARRAY_LEN(media_fields), &leg->checkpoint) &&
	       text_replace(&leg->offered_sdp, pairs_get(part, "offered_sdp")) == 0 &&
	       dialog_restore(&leg->dialog, leg->call->context->stack,
			      pairs_section(saved, "part", dialog_names[leg->side]),
			      &leg_dialog_handler, leg) == 0;
}

int saved_read(struct call **callp, struct calls *calls, const char *id, struct pairs saved)
{
	struct pairs part = pairs_section(saved, "part", "call");
	const char *caller = pairs_get(pairs_section(saved, "part", side_names[CALLER]), "user");
	const char *callee = pairs_get(pairs_section(saved, "part", side_names[CALLEE]), "user");
	struct call *call = caller && callee ? call_new(calls, id, caller, callee) : NULL;
	uint64_t started_ms;

	if (!call)
		return EINVAL;
	if (!read_number(pairs_get(part, "started"), INT64_MAX, &started_ms) ||
	    !read_fields(part, call_fields, ARRAY_LEN(call_fields), call) ||
	    !read_leg(&call->legs[CALLER], saved) || !read_leg(&call->legs[CALLEE], saved)) {
		release_silently(call);
		return EINVAL;
	}
	call->started_us = monotonic(started_ms) * 1000;
	*callp = call;
	return 0;
}
