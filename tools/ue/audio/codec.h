/* Speech codecs: frames of sound to RTP payloads and back. */
#ifndef TOOLS_UE_AUDIO_CODEC_H
#define TOOLS_UE_AUDIO_CODEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/wire/sdp.h"
#include "tools/ue/audio/frame.h"

#define CODEC_ENCODED_MAX 160 /* one frame */
#define CODEC_MAX_PACKET_MS 240
#define CODEC_DECODED_MAX (CODEC_MAX_PACKET_MS * AUDIO_RATE / 1000)

enum codec_kind {
	CODEC_AMR_WB, /* bandwidth-efficient packing */
	CODEC_AMR_WB_OCTET,
	CODEC_PCMU,
	CODEC_KIND_COUNT
};

/* Indexed by the enum, and ended by NULL. */
extern const char *const codec_names[];

struct codec_format {
	enum codec_kind kind;
	uint8_t payload_type;
	uint16_t amr_modes; /* a bit for each mode that may be sent */
};

struct codec;

/* How we offer a codec. */
const struct sdp_format *codec_offer(enum codec_kind kind);
/* False if we cannot speak the format. */
bool codec_format_from_sdp(struct codec_format *format, const struct sdp_format *sdp);
uint32_t codec_clock_rate(enum codec_kind kind);

int codec_new(struct codec **codecp, const struct codec_format *format);
void codec_free(struct codec *codec);

/* Returns the payload's length. */
size_t codec_encode(struct codec *codec, const int16_t sound[FRAME_SAMPLES],
		    uint8_t payload[CODEC_ENCODED_MAX]);

/* How long a payload plays, or 0 if it is malformed. */
unsigned codec_payload_ms(const struct codec *codec, const uint8_t *payload, size_t len);
/* Returns the number of samples, which is 0 for a malformed payload. */
size_t codec_decode(struct codec *codec, const uint8_t *payload, size_t len,
		    int16_t sound[CODEC_DECODED_MAX]);
/* Stands in for a frame that was lost. */
void codec_conceal(struct codec *codec, int16_t sound[FRAME_SAMPLES]);

#endif
