#include "server/config/config.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct config config = { 0 };
	struct buf error = { 0 };
	int err = config_load(fuzz_file(data, len), &config, &error);

	fuzz_require_explained(err, &error);
	if (!err) {
		fuzz_accept();
		config_free(&config);
	}
	return 0;
}
