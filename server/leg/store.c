/* A leg written down, and taken up by another process. The names are part of the store's format. */
#include "lib/base/clock.h"
#include "server/common/stored_fields.h"
#include "server/leg/leg_private.h"

#define LEG(name, member, kind, max) STORED_FIELD(struct leg, name, member, kind, max)
#define CHECKPOINT(name, member, kind) LEG(name, media.checkpoint.member, kind, 0)
#define PEER(name, channel)                                                                        \
	CHECKPOINT("learnt_" name, peer[channel].learnt, ADDRESS),                                 \
		CHECKPOINT("displaced_" name, peer[channel].displaced, ADDRESS),                   \
		CHECKPOINT("refreshes_" name, peer[channel].target_refreshes, NUMBER),             \
		CHECKPOINT("ssrc_" name, peer[channel].ssrc, NUMBER)

static const struct stored_field leg_fields[] = {
	LEG("peer", peer, NUMBER, PEER_PARTNER),
	LEG("allows_update", allows_update, NUMBER, 1),
	LEG("target_refreshes", target_refreshes, NUMBER, 0),
	LEG("local_sdp", sdp.local, TEXT, 0),
	LEG("remote_sdp", sdp.remote, TEXT, 0),
	LEG("sdp_version", sdp.version, NUMBER, 0),
	LEG("payload_history", sdp.payload_history, TEXT, 0),
	LEG("own_direction", sdp.own_direction, NUMBER, SDP_INACTIVE),
	LEG("rtp", sdp.ports.rtp, ADDRESS, 0),
	LEG("floor", sdp.ports.floor, ADDRESS, 0),
	LEG("ssrc", sdp.ssrc, NUMBER, 0),
	LEG("audio", sdp.audio, NUMBER, AUDIO_END_TO_END),
	LEG("key_suite", control.key.suite, NUMBER, CRYPTO_AEAD_AES_128_GCM),
	LEG("key", control.key.key, KEY, 0),
	LEG("key_salt", control.key.salt, KEY, 0),
	LEG("key_mki_len", control.key.mki_len, NUMBER, 4),
	LEG("key_mki", control.key.mki, NUMBER, 0),
	LEG("key_first_run", control.first_run, NUMBER, 0),
	LEG("key_upper_half", control.upper_half, NUMBER, 1),
	LEG("session_s", session_timer.interval_s, NUMBER, 0),
	LEG("we_refresh", session_timer.we_refresh, NUMBER, 1),
	LEG("supports_timer", session_timer.peer_supports, NUMBER, 1),
	LEG("refreshed", session_timer.refreshed_ms, TIME, 0),
	LEG("reply_has_offer", ok.has_offer, NUMBER, 1),
	LEG("reply_has_no_sdp", ok.has_no_sdp, NUMBER, 1),
	LEG("reply_info_follows", ok.info_follows, NUMBER, 1),
	LEG("reply_confirms", ok.confirms, NUMBER, 1),
	LEG("info_emergency", info.emergency, NUMBER, IND_TRUE),
	LEG("info_alert", info.alert, NUMBER, IND_TRUE),
	LEG("info_peril", info.imminent_peril, NUMBER, IND_TRUE),
	LEG("notice_peril", reinvite.indication.imminent_peril, NUMBER, IND_TRUE),
	LEG("notice_emergency", reinvite.indication.emergency, NUMBER, IND_TRUE),
	LEG("notice_alert", reinvite.indication.alert, NUMBER, IND_TRUE),
	LEG("announce", reinvite.is_due, NUMBER, 1),
	PEER("rtp", MEDIA_RTP),
	PEER("rtcp", MEDIA_RTCP),
	PEER("floor", MEDIA_FLOOR),
	CHECKPOINT("received_ssrc", received.ssrc, NUMBER),
	CHECKPOINT("received_key_tag", received.key_tag, NUMBER),
	CHECKPOINT("received_index", received.index, NUMBER),
	CHECKPOINT("floor_sequence", floor_sequence, NUMBER),
	{ 0 },
};

/* The request of ours that was under way. */
enum stored_request {
	STORED_NO_REQUEST,
	STORED_RELAY,
	STORED_REINVITE,
	STORED_REFRESH,
	STORED_CANCELLED_REINVITE
};

/* What the store has of the leg's state. The dialog has the rest. */
struct stored_state {
	bool ok_is_ready;
	enum stored_request request;
};

static const struct stored_field state_fields[] = {
	STORED_FIELD(struct stored_state, "reply_ready", ok_is_ready, NUMBER, 1),
	STORED_FIELD(struct stored_state, "errand", request, NUMBER, STORED_CANCELLED_REINVITE),
	{ 0 },
};

static const struct stored_field offer_fields[] = {
	LEG("offered_sdp", sdp.offered, TEXT, 0),
	{ 0 },
};

void leg_save(struct leg *leg, struct buf *out)
{
	static const struct stored_state states[LEG_STATE_COUNT] = {
		[LEG_ACCEPTED] = { .ok_is_ready = true },
		[LEG_REQUEST_ACCEPTED] = { .ok_is_ready = true },
		[LEG_AWAITING_ACK] = { .ok_is_ready = true },
		[LEG_RELAY_SENT] = { .request = STORED_RELAY },
		[LEG_REINVITE_SENT] = { .request = STORED_REINVITE },
		[LEG_REFRESH_SENT] = { .request = STORED_REFRESH },
		[LEG_REINVITE_CANCELLED] = { .request = STORED_CANCELLED_REINVITE },
	};

	leg->is_unsaved = false;
	stored_fields_write(out, leg_fields, leg);
	stored_fields_write(out, state_fields, &states[leg->state]);
	if (leg->ok.has_offer)
		stored_fields_write(out, offer_fields, leg);
}

bool leg_load(struct leg *leg, struct pairs saved, struct leg_restores restores)
{
	struct stored_state state;

	if (!stored_fields_read(saved, leg_fields, leg) ||
	    !stored_fields_read(saved, offer_fields, leg) ||
	    !stored_fields_read(saved, state_fields, &state))
		return false;
	leg->media.restores = restores.leg;
	leg->media.checkpoint.restores = restores.checkpoint;
	/* Nobody knows whether the peer took the offer under way, so it gets the one in force. */
	if (state.request != STORED_NO_REQUEST && state.request != STORED_REFRESH)
		leg_schedule_reinvite(leg);
	if (state.ok_is_ready)
		leg_enter(leg, LEG_REQUEST_ACCEPTED);
	return true;
}

bool leg_load_dialog(struct leg *leg, struct pairs saved)
{
	return dialog_restore(&leg->dialog, leg->context->stack, saved, leg->dialog_handler, leg) ==
	       0;
}

bool leg_reclaim_media(struct leg *leg)
{
	const struct addr_list *addresses = &leg->context->config.media.address;

	for (unsigned i = 0; i < addresses->count; i++) {
		if (addr_same_host(&addresses->items[i], &leg->sdp.ports.rtp)) {
			leg->sdp.ports.address_index = i;
			return control_key_enter_epoch(leg) == 0;
		}
	}
	return false;
}

static void refuse_waiting_request(struct leg *leg)
{
	struct content content = { 0 };

	content_header(&content, "Retry-After", "0");
	dialog_respond(leg->dialog, 500, "Server Restarted", &content);
	content_free(&content);
}

void leg_resume(struct leg *leg, struct content *ok)
{
	/* The peer could not refresh the session while we were away. */
	struct session_timer *timer = &leg->session_timer;
	int64_t half_spent_ms = clock_mono_ms() - (int64_t)timer->interval_s * 500;

	leg->media.restores++;
	if (timer->refreshed_ms < half_spent_ms)
		timer->refreshed_ms = half_spent_ms;
	if (leg->state == LEG_REQUEST_ACCEPTED && dialog_waiting_request(leg->dialog)) {
		leg_send_ok(leg, ok);
		if (leg->ok.has_offer)
			return;
		/* The first 200 may have had its ACK, and a peer need not send another. */
		dialog_presume_ack(leg->dialog);
	} else {
		refuse_waiting_request(leg);
	}
	leg->ok = (struct leg_ok){ 0 };
	leg_enter(leg, LEG_CONFIRMED);
}
