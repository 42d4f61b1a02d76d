#include "lib/wire/rtp.h"
#include "tests/fuzz/fuzz.h"
#include "tools/ue/audio/amr_payload.h"

static void try_amr(const uint8_t *payload, size_t len, bool octet_aligned)
{
	uint8_t packed[AMR_PAYLOAD_SIZE];
	struct amr_frames frames;

	if (amr_unpack(&frames, payload, len, octet_aligned) != 0)
		return;
	REQUIRE(frames.count <= AMR_MAX_FRAMES);
	for (size_t i = 0; i < frames.count; i++)
		REQUIRE(amr_pack(packed, frames.frame[i], octet_aligned) <= sizeof(packed));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct rtp_header header;

	if (rtp_parse_sealed(&header, data, len) == 0)
		REQUIRE(header.payload_at <= len && header.payload_len == len - header.payload_at);
	if (rtp_parse(&header, data, len) == 0) {
		uint8_t fixed[RTP_HEADER_LEN];

		fuzz_accept();
		fuzz_require_inside(data + header.payload_at, header.payload_len, data, len);
		rtp_write(&header, fixed);
		REQUIRE(memcmp(fixed + 1, data + 1, sizeof(fixed) - 1) == 0);
		try_amr(data + header.payload_at, header.payload_len, true);
		try_amr(data + header.payload_at, header.payload_len, false);
	}
	REQUIRE(rtcp_packet_len(data, len) <= len);
	if (rtcp_is_compound(data, len))
		REQUIRE(len % 4 == 0);
	if (rtcp_has_header(data, len))
		rtcp_ssrc(data);
	return 0;
}
