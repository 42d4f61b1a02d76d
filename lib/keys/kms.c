#include "lib/keys/kms.h"

#include <errno.h>
#include <nettle/base64.h>
#include <openssl/sha.h>
#include <string.h>

#include "lib/wire/octets.h"

int64_t kms_time_s(int64_t wall_ms)
{
	return wall_ms / 1000 + MIKEY_SECONDS_TO_1970;
}

int64_t kms_period(const struct kms *kms, int64_t time_s)
{
	return time_s < kms->period_offset_s ? -1 : (time_s - kms->period_offset_s) / kms->period_s;
}

/* Each item is followed by its length. */
static void add_text(struct buf *input, const char *text)
{
	buf_add_text(input, text);
	octets_add_uint(input, 2, strlen(text));
}

static void add_number(struct buf *input, uint64_t value)
{
	size_t len = 1;

	while (len < sizeof(value) - 1 && value >> (8 * len))
		len++;
	octets_add_uint(input, len, value);
	octets_add_uint(input, 2, len);
}

int kms_uid(uint8_t uid[MIKEY_UID_LEN], const struct kms *kms, const char *identity, int64_t period)
{
	struct buf input = { 0 };

	octets_add_uint(&input, 1, 0);
	add_text(&input, "MIKEY-SAKKE-UID");
	add_text(&input, identity);
	add_text(&input, kms->uri);
	add_number(&input, kms->period_s);
	add_number(&input, kms->period_offset_s);
	add_number(&input, (uint64_t)period);

	bool done = !input.failed && SHA256((const uint8_t *)input.data, input.len, uid);

	buf_free(&input);
	return done ? 0 : ENOMEM;
}

int kms_id(struct ibc_id *id, const struct kms *kms, const char *identity, int64_t period)
{
	uint8_t uid[MIKEY_UID_LEN];
	int err = kms_uid(uid, kms, identity, period);

	if (err)
		return err;
	if (kms->identity_form == IDENTITY_BASE64) {
		id->len = BASE64_ENCODE_RAW_LENGTH(sizeof(uid));
		base64_encode_raw((char *)id->octets, sizeof(uid), uid);
	} else {
		id->len = sizeof(uid);
		memcpy(id->octets, uid, sizeof(uid));
	}
	return 0;
}
