#include "tools/ue/audio/codec.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <opencore-amrwb/dec_if.h>
#include <speex/speex_resampler.h>
#include <vo-amrwbenc/enc_if.h>

#include "lib/wire/sdp_format.h"
#include "tools/ue/audio/amr_payload.h"
#include "tools/ue/audio/g711.h"

#define PCMU_RATE 8000
#define PCMU_FRAME_SAMPLES (PCMU_RATE / 1000 * FRAME_MS)
#define PCMU_PAYLOAD_MAX ((size_t)PCMU_RATE / 1000 * CODEC_MAX_PACKET_MS)
#define ALL_AMR_MODES ((1 << (AMR_HIGHEST_MODE + 1)) - 1)

const char *const codec_names[] = { "amr-wb", "amr-wb-octet", "pcmu", NULL };

static const struct sdp_format offers[CODEC_KIND_COUNT] = {
	[CODEC_AMR_WB] = { .number = 97,
			   .clock_rate = AUDIO_RATE,
			   .name = "AMR-WB",
			   .rtpmap = "AMR-WB/16000/1",
			   .fmtp = "mode-change-capability=2;max-red=0" },
	[CODEC_AMR_WB_OCTET] = { .number = 98,
				 .clock_rate = AUDIO_RATE,
				 .name = "AMR-WB",
				 .rtpmap = "AMR-WB/16000/1",
				 .fmtp = "mode-change-capability=2;max-red=0;octet-align=1",
				 .packing = SDP_OCTET_ALIGNED },
	[CODEC_PCMU] = { .number = 0,
			 .clock_rate = PCMU_RATE,
			 .name = "PCMU",
			 .rtpmap = "PCMU/8000" },
};

struct codec {
	struct codec_format format;

	void *amr_encoder;
	void *amr_decoder;
	unsigned amr_mode;

	SpeexResamplerState *to_pcmu;
	SpeexResamplerState *from_pcmu;
	int16_t last_heard[FRAME_SAMPLES];
};

const struct sdp_format *codec_offer(enum codec_kind kind)
{
	return &offers[kind];
}

uint32_t codec_clock_rate(enum codec_kind kind)
{
	return offers[kind].clock_rate;
}

bool codec_format_from_sdp(struct codec_format *format, const struct sdp_format *sdp)
{
	*format = (struct codec_format){ .kind = CODEC_PCMU, .payload_type = sdp->number };
	if (sdp->extra_channels)
		return false;
	if (strcasecmp(sdp->name, "PCMU") == 0)
		return sdp->clock_rate == PCMU_RATE;
	if (strcasecmp(sdp->name, "AMR-WB") != 0 || sdp->clock_rate != AUDIO_RATE)
		return false;
	format->kind = sdp->packing ? CODEC_AMR_WB_OCTET : CODEC_AMR_WB;
	format->amr_modes = sdp->mode_set ? sdp->mode_set & ALL_AMR_MODES : ALL_AMR_MODES;
	return format->amr_modes && !(sdp->packing & ~SDP_OCTET_ALIGNED);
}

/* A request for a mode outside the mode set is ignored (RFC 4867 4.3.1). */
static void request_amr_mode(struct codec *codec, unsigned mode)
{
	if (codec->format.amr_modes & (1 << mode))
		codec->amr_mode = mode;
}

int codec_new(struct codec **codecp, const struct codec_format *format)
{
	struct codec *codec = calloc(1, sizeof(*codec));
	const int quality = SPEEX_RESAMPLER_QUALITY_VOIP;

	if (!codec)
		return ENOMEM;
	codec->format = *format;
	if (format->kind == CODEC_PCMU) {
		codec->to_pcmu = speex_resampler_init(1, AUDIO_RATE, PCMU_RATE, quality, NULL);
		codec->from_pcmu = speex_resampler_init(1, PCMU_RATE, AUDIO_RATE, quality, NULL);
	} else {
		codec->amr_encoder = E_IF_init();
		codec->amr_decoder = D_IF_init();
		for (unsigned mode = 0; mode <= AMR_HIGHEST_MODE; mode++)
			request_amr_mode(codec, mode);
	}
	if (!(codec->to_pcmu && codec->from_pcmu) && !(codec->amr_encoder && codec->amr_decoder)) {
		codec_free(codec);
		return ENOMEM;
	}
	*codecp = codec;
	return 0;
}

void codec_free(struct codec *codec)
{
	if (!codec)
		return;
	if (codec->amr_encoder)
		E_IF_exit(codec->amr_encoder);
	if (codec->amr_decoder)
		D_IF_exit(codec->amr_decoder);
	if (codec->to_pcmu)
		speex_resampler_destroy(codec->to_pcmu);
	if (codec->from_pcmu)
		speex_resampler_destroy(codec->from_pcmu);
	free(codec);
}

static bool is_octet_aligned(const struct codec *codec)
{
	return codec->format.kind == CODEC_AMR_WB_OCTET;
}

static size_t encode_pcmu(struct codec *codec, const int16_t *sound, uint8_t *payload)
{
	int16_t narrow[PCMU_FRAME_SAMPLES] = { 0 };
	spx_uint32_t taken = FRAME_SAMPLES;
	spx_uint32_t made = PCMU_FRAME_SAMPLES;

	speex_resampler_process_int(codec->to_pcmu, 0, sound, &taken, narrow, &made);
	for (size_t i = 0; i < PCMU_FRAME_SAMPLES; i++)
		payload[i] = ulaw_encode(narrow[i]);
	return PCMU_FRAME_SAMPLES;
}

size_t codec_encode(struct codec *codec, const int16_t sound[FRAME_SAMPLES],
		    uint8_t payload[CODEC_ENCODED_MAX])
{
	uint8_t frame[AMR_FRAME_SIZE] = { 0 };

	if (codec->format.kind == CODEC_PCMU)
		return encode_pcmu(codec, sound, payload);
	E_IF_encode(codec->amr_encoder, codec->amr_mode, sound, frame, 0);
	return amr_pack(payload, frame, is_octet_aligned(codec));
}

unsigned codec_payload_ms(const struct codec *codec, const uint8_t *payload, size_t len)
{
	struct amr_frames frames;

	if (codec->format.kind == CODEC_PCMU)
		return len <= PCMU_PAYLOAD_MAX ? len * 1000 / PCMU_RATE : 0;
	if (amr_unpack(&frames, payload, len, is_octet_aligned(codec)) != 0)
		return 0;
	return frames.count * FRAME_MS;
}

static size_t decode_pcmu(struct codec *codec, const uint8_t *payload, size_t len, int16_t *sound)
{
	int16_t narrow[PCMU_PAYLOAD_MAX];
	spx_uint32_t taken = len;
	spx_uint32_t made = CODEC_DECODED_MAX;

	if (len > PCMU_PAYLOAD_MAX)
		return 0;
	for (size_t i = 0; i < len; i++)
		narrow[i] = ulaw_decode(payload[i]);
	speex_resampler_process_int(codec->from_pcmu, 0, narrow, &taken, sound, &made);
	if (made >= FRAME_SAMPLES)
		memcpy(codec->last_heard, sound + made - FRAME_SAMPLES, sizeof(codec->last_heard));
	return made;
}

size_t codec_decode(struct codec *codec, const uint8_t *payload, size_t len,
		    int16_t sound[CODEC_DECODED_MAX])
{
	struct amr_frames frames;

	if (codec->format.kind == CODEC_PCMU)
		return decode_pcmu(codec, payload, len, sound);
	if (amr_unpack(&frames, payload, len, is_octet_aligned(codec)) != 0)
		return 0;
	request_amr_mode(codec, frames.requested_mode);
	for (size_t i = 0; i < frames.count; i++) {
		int16_t *out = sound + i * FRAME_SAMPLES;
		bool undamaged = frames.frame[i][0] & 0x04;

		if (undamaged)
			D_IF_decode(codec->amr_decoder, frames.frame[i], out, _good_frame);
		else
			codec_conceal(codec, out);
	}
	return frames.count * FRAME_SAMPLES;
}

void codec_conceal(struct codec *codec, int16_t sound[FRAME_SAMPLES])
{
	static const uint8_t lost[AMR_FRAME_SIZE] = { AMR_FRAME_SPEECH_LOST << 3 };

	if (codec->format.kind != CODEC_PCMU) {
		D_IF_decode(codec->amr_decoder, lost, sound, _good_frame);
		return;
	}
	for (size_t i = 0; i < FRAME_SAMPLES; i++) {
		codec->last_heard[i] /= 2;
		sound[i] = codec->last_heard[i];
	}
}
