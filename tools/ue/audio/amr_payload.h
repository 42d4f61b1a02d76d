/* The two RTP packings of AMR-WB (RFC 4867 4.3 and 4.4), for one channel without interleaving. */
#ifndef TOOLS_UE_AUDIO_AMR_PAYLOAD_H
#define TOOLS_UE_AUDIO_AMR_PAYLOAD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define AMR_HIGHEST_MODE 8
#define AMR_FRAME_SPEECH_LOST 14
#define AMR_MAX_FRAMES 12
#define AMR_FRAME_SIZE 61
#define AMR_PAYLOAD_SIZE (AMR_FRAME_SIZE + 1)

/* Frames are in the storage format of RFC 4867 5.3, which the codec libraries use. */
struct amr_frames {
	unsigned requested_mode; /* above AMR_HIGHEST_MODE: no request */
	size_t count;
	uint8_t frame[AMR_MAX_FRAMES][AMR_FRAME_SIZE];
};

/* A payload of one frame. Returns its length. */
size_t amr_pack(uint8_t out[AMR_PAYLOAD_SIZE], const uint8_t frame[AMR_FRAME_SIZE],
		bool octet_aligned);
/* Returns 0 or EBADMSG. */
int amr_unpack(struct amr_frames *frames, const uint8_t *payload, size_t len, bool octet_aligned);

#endif
