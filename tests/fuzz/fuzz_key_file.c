#include "lib/keys/key_file.h"
#include "lib/keys/keyring.h"
#include "tests/fuzz/fuzz.h"

/* The seeds have no keys for this time, which spares each run the pairing that would prove them. */
#define NOW_MS INT64_C(1000000000000)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	const char *path = fuzz_file(data, len);
	struct lab_kms_file master = { 0 };
	struct keyring *keyring = NULL;
	struct buf error = { 0 };

	fuzz_require_explained(keyring_load(&keyring, &path, 1, NOW_MS, &error), &error);
	if (keyring) {
		fuzz_accept();
		REQUIRE(keyring_identity(keyring));
		REQUIRE(keyring_good_until_ms(keyring, NOW_MS) >= NOW_MS);
		keyring_kms(keyring, "sip:pat@far.example", kms_time_s(NOW_MS));
	}
	keyring_free(keyring);
	fuzz_require_explained(lab_kms_file_read(&master, path, &error), &error);
	lab_kms_file_free(&master);
	return 0;
}
