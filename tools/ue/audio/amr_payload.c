#include "tools/ue/audio/amr_payload.h"

#include <errno.h>
#include <string.h>

#define NO_MODE_REQUEST 15
#define RESERVED (-1)

/* By frame type (TS 26.201 table 2). */
static const int frame_bits[16] = { 132, 177, 253,      285,      317,      365,      397, 461,
				    477, 40,  RESERVED, RESERVED, RESERVED, RESERVED, 0,   0 };

/* Where the parts of a payload start, in bits. The octet-aligned packing pads each of them. */
static size_t after(size_t at, size_t bits, bool octet_aligned)
{
	return at + (octet_aligned ? (bits + 7) / 8 * 8 : bits);
}

/* The destination must be zero. */
static void copy_bits(uint8_t *to, size_t to_at, const uint8_t *from, size_t from_at, size_t count)
{
	for (; count > 0; count--, to_at++, from_at++) {
		if (from[from_at / 8] & (0x80 >> from_at % 8))
			to[to_at / 8] |= 0x80 >> to_at % 8;
	}
}

static int bits_of(const uint8_t frame[AMR_FRAME_SIZE])
{
	return frame_bits[(frame[0] >> 3) & 0x0f];
}

size_t amr_pack(uint8_t out[AMR_PAYLOAD_SIZE], const uint8_t frame[AMR_FRAME_SIZE],
		bool octet_aligned)
{
	size_t entry_at = after(0, 4, octet_aligned);
	size_t speech_at = after(entry_at, 6, octet_aligned);
	size_t bits = bits_of(frame) == RESERVED ? 0 : bits_of(frame);

	memset(out, 0, AMR_PAYLOAD_SIZE);
	out[0] = NO_MODE_REQUEST << 4;
	copy_bits(out, entry_at + 1, frame, 1, 5); /* the type and the quality bit */
	copy_bits(out, speech_at, frame, 8, bits);
	return (speech_at + bits + 7) / 8;
}

int amr_unpack(struct amr_frames *frames, const uint8_t *payload, size_t len, bool octet_aligned)
{
	size_t at = after(0, 4, octet_aligned);
	bool more = true;

	memset(frames, 0, sizeof(*frames));
	while (more) {
		uint8_t *frame;

		if (frames->count == AMR_MAX_FRAMES || at + 6 > 8 * len)
			return EBADMSG;
		frame = frames->frame[frames->count++];
		copy_bits(frame, 0, payload, at, 6);
		more = frame[0] & 0x80;
		frame[0] &= 0x7f;
		at = after(at, 6, octet_aligned);
	}
	for (size_t i = 0; i < frames->count; i++) {
		int bits = bits_of(frames->frame[i]);

		if (bits == RESERVED || at + bits > 8 * len)
			return EBADMSG;
		copy_bits(frames->frame[i], 8, payload, at, bits);
		at = after(at, bits, octet_aligned);
	}
	frames->requested_mode = payload[0] >> 4;
	return (at + 7) / 8 == len ? 0 : EBADMSG;
}
