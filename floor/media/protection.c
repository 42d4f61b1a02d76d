#include "floor/media/protection.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/random.h"
#include "lib/base/util.h"
#include "lib/wire/rtp.h"

#define LATE_MAX 100 /* further back than this, a talker has started its numbers again */
#define SKIP_MAX 512 /* further on than this too */

enum use {
	AUDIO_IN,
	AUDIO_OUT,
	CONTROL_IN,
	CONTROL_OUT,
	USE_COUNT
};

struct keyed_session {
	struct crypto_key key;
	uint64_t id;
	struct crypto_session *session; /* made for the first packet */
};

/*
 * The one RTP stream that we send under our SDES key. A nonce is made of the SSRC and the index.
 * Within a process the index only rises; a key that may have been used before gets a random SSRC,
 * so that nothing depends on what was stored before a crash.
 */
struct sent_stream {
	bool has_ssrc, has_begun;
	bool has_new_talker;
	uint32_t ssrc;
	uint32_t talker_ssrc;
	uint64_t index;            /* the highest so far */
	uint16_t offset;           /* our sequence number minus the talker's */
	uint32_t timestamp;        /* of the latest packet */
	uint32_t timestamp_offset; /* likewise ours minus the talker's */
	uint32_t talker_gap;       /* see protection_change_talker */
};

struct protection {
	struct srtcp_table *table;
	struct keyed_session keyed[USE_COUNT];
	uint32_t control_epoch;
	bool control_upper_half;

	struct sent_stream sent;
	bool may_have_sent; /* under an earlier key, or in an earlier process */

	struct stream_checkpoint received;
	uint64_t stored_index; /* as of the last checkpoint that it wanted */
	bool wants_checkpoint;
};

static void forget_key(struct keyed_session *keyed)
{
	crypto_session_free(keyed->session);
	explicit_bzero(keyed, sizeof(*keyed));
}

static bool absent_or_usable(const struct crypto_key *key)
{
	return key->suite == CRYPTO_NONE || crypto_key_is_usable(key);
}

bool protection_keys_valid(const struct media_keys *keys)
{
	bool has_audio = keys->audio_send.suite != CRYPTO_NONE;

	if (!absent_or_usable(&keys->audio_receive) || !absent_or_usable(&keys->audio_send) ||
	    !absent_or_usable(&keys->control))
		return false;
	if (has_audio != (keys->audio_receive.suite != CRYPTO_NONE))
		return false;
	/* A peer that answered with our own key would share our nonces. */
	if (has_audio && srtcp_key_id(&keys->audio_send) == srtcp_key_id(&keys->audio_receive))
		return false;
	return keys->control.suite == CRYPTO_NONE ||
	       (keys->control_epoch >= 1 && keys->control_epoch <= MEDIA_EPOCH_MAX);
}

bool protection_wanted(const struct media_keys *keys)
{
	return keys->audio_send.suite != CRYPTO_NONE || keys->control.suite != CRYPTO_NONE;
}

int protection_new(struct protection **protectionp, struct srtcp_table *table,
		   const struct stream_checkpoint *received, bool restored)
{
	struct protection *protection = calloc(1, sizeof(*protection));

	if (!protection)
		return ENOMEM;
	protection->table = table;
	protection->received = *received;
	protection->may_have_sent = restored;
	*protectionp = protection;
	return 0;
}

void protection_free(struct protection *protection)
{
	if (!protection)
		return;
	for (enum use use = 0; use < USE_COUNT; use++)
		forget_key(&protection->keyed[use]);
	free(protection);
}

static void set_key(struct protection *protection, enum use use, const struct crypto_key *key)
{
	struct keyed_session *keyed = &protection->keyed[use];

	if (crypto_key_equal(&keyed->key, key))
		return;
	forget_key(keyed);
	keyed->key = *key;
	keyed->id = srtcp_key_id(key);
	if (use != AUDIO_OUT)
		return;
	protection->sent = (struct sent_stream){ 0 };
	if (protection->may_have_sent)
		protection->sent = (struct sent_stream){ .has_ssrc = true, .ssrc = random_u32() };
	protection->may_have_sent = true;
}

void protection_set_keys(struct protection *protection, const struct media_keys *keys)
{
	set_key(protection, AUDIO_IN, &keys->audio_receive);
	set_key(protection, AUDIO_OUT, &keys->audio_send);
	set_key(protection, CONTROL_IN, &keys->control);
	set_key(protection, CONTROL_OUT, &keys->control);
	protection->control_epoch = keys->control_epoch;
	protection->control_upper_half = keys->control_upper_half;
}

static bool has_key(const struct protection *protection, enum use use)
{
	return protection->keyed[use].key.suite != CRYPTO_NONE;
}

static bool under_sdes(const struct protection *protection, enum media_channel channel)
{
	return channel != MEDIA_FLOOR && has_key(protection, AUDIO_IN);
}

bool protection_covers(const struct protection *protection, enum media_channel channel)
{
	return protection && (under_sdes(protection, channel) ||
			      (channel != MEDIA_RTP && has_key(protection, CONTROL_IN)));
}

uint32_t protection_audio_ssrc(const struct protection *protection, uint32_t talker_ssrc)
{
	return protection_covers(protection, MEDIA_RTP) && protection->sent.has_ssrc
		       ? protection->sent.ssrc
		       : talker_ssrc;
}

void protection_change_talker(struct protection *protection, uint32_t gap)
{
	if (!protection)
		return;
	protection->sent.has_new_talker = true;
	protection->sent.talker_gap = gap;
}

static uint32_t tag_of(const struct keyed_session *keyed)
{
	return (uint32_t)keyed->id | 1;
}

static int make_session(struct protection *protection, enum use use)
{
	struct keyed_session *keyed = &protection->keyed[use];
	const struct stream_checkpoint *received = &protection->received;

	if (keyed->session)
		return 0;

	int err = crypto_session_new(&keyed->session, &keyed->key,
				     use == AUDIO_IN || use == CONTROL_IN ? CRYPTO_RECEIVE
									  : CRYPTO_SEND);

	if (!err && use == AUDIO_IN && received->key_tag == tag_of(keyed))
		err = crypto_resume_rtp(keyed->session, received->ssrc, received->index);
	if (err) {
		crypto_session_free(keyed->session);
		keyed->session = NULL;
	}
	return err;
}

static int16_t distance(uint64_t index, uint16_t sequence)
{
	return (int16_t)(uint16_t)(sequence - (uint16_t)index);
}

static int open_rtp(struct protection *protection, uint8_t *packet, size_t *len)
{
	struct keyed_session *keyed = &protection->keyed[AUDIO_IN];
	struct stream_checkpoint *received = &protection->received;
	struct rtp_header header;
	int err = rtp_parse_sealed(&header, packet, *len);

	if (err || (err = crypto_open_rtp(keyed->session, packet, len)) != 0)
		return err;
	if (received->key_tag != tag_of(keyed) || received->ssrc != header.ssrc) {
		uint64_t rollovers = crypto_rtp_rollovers(keyed->session, header.ssrc);

		*received =
			(struct stream_checkpoint){ .ssrc = header.ssrc,
						    .key_tag = tag_of(keyed),
						    .index = rollovers << 16 | header.sequence };
		protection->wants_checkpoint = true;
	} else if (distance(received->index, header.sequence) > 0) {
		received->index += (uint64_t)distance(received->index, header.sequence);
		if (received->index - protection->stored_index >= PROTECTION_CHECKPOINT_STEP)
			protection->wants_checkpoint = true;
	}
	return 0;
}

static void adopt_ssrc(struct sent_stream *sent, uint32_t talker_ssrc)
{
	if (!sent->has_ssrc)
		sent->ssrc = talker_ssrc;
	sent->has_ssrc = true;
}

static void begin_stream(struct sent_stream *sent, const struct rtp_header *header)
{
	adopt_ssrc(sent, header->ssrc);
	/* Far from a wrap, if we may choose: a receiver could miss our first packets. */
	sent->index = sent->ssrc == header->ssrc ? header->sequence : header->sequence % 0x8000;
	sent->offset = (uint16_t)(sent->index - header->sequence);
	sent->has_begun = true;
}

/* One SSRC has one timeline (RFC 3550 5.1), but each talker has its own. */
static uint32_t next_timestamp(struct sent_stream *sent, uint32_t of_talker)
{
	if (sent->has_begun && sent->has_new_talker)
		sent->timestamp_offset =
			sent->talker_gap ? sent->timestamp + sent->talker_gap - of_talker : 0;
	sent->timestamp = of_talker + sent->timestamp_offset;
	return sent->timestamp;
}

/*
 * The stream keeps the talker's sequence numbers for as long as they run on. Where they jump, ours
 * do not, so no index comes twice and the receiver can always follow the rollover counter.
 */
static int seal_rtp(struct protection *protection, uint8_t *packet, size_t *len)
{
	struct sent_stream *sent = &protection->sent;
	struct rtp_header header;

	if (rtp_parse_sealed(&header, packet, *len) != 0)
		return EBADMSG;
	rtp_set_timestamp(packet, next_timestamp(sent, header.timestamp));

	int step = distance(sent->index, (uint16_t)(header.sequence + sent->offset));

	if (!sent->has_begun) {
		begin_stream(sent, &header);
	} else if (sent->has_new_talker || header.ssrc != sent->talker_ssrc || step < -LATE_MAX ||
		   step > SKIP_MAX || (step < 0 && (uint64_t)-step > sent->index)) {
		sent->offset = (uint16_t)(++sent->index - header.sequence);
	} else if (step > 0) {
		sent->index += (uint64_t)step;
	}
	sent->has_new_talker = false;
	sent->talker_ssrc = header.ssrc;
	rtp_set_source(packet, sent->ssrc, (uint16_t)(header.sequence + sent->offset));
	return crypto_seal_rtp(protection->keyed[AUDIO_OUT].session, packet, len);
}

/* A report goes under the SSRC of the stream that it speaks for. */
static int seal_report(struct protection *protection, uint8_t *packet, size_t *len)
{
	uint32_t talker_ssrc = rtcp_ssrc(packet);

	adopt_ssrc(&protection->sent, talker_ssrc);
	rtcp_set_ssrc(packet, protection->sent.ssrc);
	rtcp_shift_timestamp(packet, *len, protection->sent.timestamp_offset);
	for (size_t at = 0, step; (step = rtcp_packet_len(packet + at, *len - at)) != 0;
	     at += step) {
		if (step >= RTCP_HEADER_LEN && rtcp_ssrc(packet + at) == talker_ssrc)
			rtcp_set_ssrc(packet + at, protection->sent.ssrc);
	}
	return crypto_seal_rtcp(protection->keyed[AUDIO_OUT].session, packet, len);
}

static int open_rtcp(struct protection *protection, enum use use, uint8_t *packet, size_t *len)
{
	struct keyed_session *keyed = &protection->keyed[use];
	uint32_t index = crypto_rtcp_index(&keyed->key, packet, *len);
	int err = crypto_open_rtcp(keyed->session, packet, len);

	if (!err && use == CONTROL_IN &&
	    !srtcp_table_record(protection->table, keyed->id, rtcp_ssrc(packet), index))
		return EALREADY;
	return err;
}

static int seal_control(struct protection *protection, uint8_t *packet, size_t *len)
{
	struct srtcp_table *table = protection->table;
	struct keyed_session *keyed = &protection->keyed[CONTROL_OUT];
	uint32_t ssrc = rtcp_ssrc(packet);
	uint32_t index = srtcp_table_next_index(table, keyed->id, ssrc, protection->control_epoch,
						protection->control_upper_half);

	if (index == 0)
		return ENOSPC;
	srtcp_table_record(table, keyed->id, ssrc, index);
	return crypto_seal_rtcp_at(keyed->session, packet, len, index);
}

int protection_open(struct protection *protection, enum media_channel channel, uint8_t *packet,
		    size_t *len)
{
	enum use use = under_sdes(protection, channel) ? AUDIO_IN : CONTROL_IN;
	int err = make_session(protection, use);

	if (err)
		return err;
	return channel == MEDIA_RTP ? open_rtp(protection, packet, len)
				    : open_rtcp(protection, use, packet, len);
}

int protection_seal(struct protection *protection, enum media_channel channel, uint8_t *packet,
		    size_t *len)
{
	enum use use = under_sdes(protection, channel) ? AUDIO_OUT : CONTROL_OUT;
	int err = make_session(protection, use);

	if (err)
		return err;
	if (use == CONTROL_OUT)
		return seal_control(protection, packet, len);
	return channel == MEDIA_RTP ? seal_rtp(protection, packet, len)
				    : seal_report(protection, packet, len);
}

void protection_prefetch(const struct protection *protection, enum crypto_direction direction,
			 unsigned depth)
{
	if (!protection)
		return;
	if (depth == 0)
		prefetch(protection, sizeof(*protection));
	else
		crypto_prefetch(
			protection->keyed[direction == CRYPTO_SEND ? AUDIO_OUT : AUDIO_IN].session,
			depth - 1);
}

bool protection_wants_checkpoint(struct protection *protection)
{
	if (!protection->wants_checkpoint)
		return false;
	protection->wants_checkpoint = false;
	protection->stored_index = protection->received.index;
	return true;
}

struct stream_checkpoint protection_checkpoint(const struct protection *protection)
{
	return protection ? protection->received : (struct stream_checkpoint){ 0 };
}
