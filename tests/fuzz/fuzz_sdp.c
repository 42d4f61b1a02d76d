#include "lib/wire/sdp.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct buf first = { 0 };
	struct buf second = { 0 };
	struct sdp *sdp;
	struct sdp *again;

	if (sdp_read(&sdp, (const char *)data, len))
		return 0;
	fuzz_accept();
	if (sdp_speech(sdp))
		sdp_rtcp_address(sdp_speech(sdp));
	sdp_write(&first, sdp);
	REQUIRE(!sdp_read(&again, first.data, first.len));
	REQUIRE(again->media_count == sdp->media_count);
	REQUIRE(!sdp_speech(again) == !sdp_speech(sdp) && !sdp_floor(again) == !sdp_floor(sdp));
	sdp_write(&second, again);
	fuzz_require_same(&first, &second);
	sdp_free(sdp);
	sdp_free(again);
	return 0;
}
