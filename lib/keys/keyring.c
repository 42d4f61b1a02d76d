#include "lib/keys/keyring.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "lib/json/file.h"
#include "lib/json/reader.h"
#include "lib/keys/key_file.h"

struct keyring {
	atomic_uint holders;
	const char *identity;
	const char *issuer;
	size_t count;
	struct key_file files[];
};

/* Numbers the KMS entries of all files in one row. NULL past the last. */
static const struct kms *kms_at(const struct keyring *keyring, size_t index)
{
	for (size_t i = 0; i < keyring->count; i++) {
		if (index < keyring->files[i].kms.count)
			return &keyring->files[i].kms.items[index];
		index -= keyring->files[i].kms.count;
	}
	return NULL;
}

static bool covers(const struct kms *kms, int64_t period)
{
	return period >= kms->first_period && period <= kms->last_period;
}

static bool lists_domain(const struct kms *kms, const char *domain)
{
	for (size_t i = 0; i < kms->domains.count; i++)
		if (strcasecmp(kms->domains.items[i], domain) == 0)
			return true;
	return false;
}

static const char *kms_uri_for(const struct keyring *keyring, const char *identity)
{
	char domain[URI_SIZE];
	const struct kms *kms;

	uri_host(domain, identity);
	for (size_t i = 0; (kms = kms_at(keyring, i)); i++)
		if (lists_domain(kms, domain))
			return kms->uri;
	return keyring->issuer;
}

const struct kms *keyring_kms(const struct keyring *keyring, const char *identity, int64_t time_s)
{
	const char *uri = identity ? kms_uri_for(keyring, identity) : keyring->issuer;
	const struct kms *kms;

	for (size_t i = 0; (kms = kms_at(keyring, i)); i++)
		if (strcmp(kms->uri, uri) == 0 && covers(kms, kms_period(kms, time_s)))
			return kms;
	return NULL;
}

const struct period_keys *keyring_keys(const struct keyring *keyring, int64_t time_s)
{
	const struct kms *kms = keyring_kms(keyring, NULL, time_s);

	for (size_t i = 0; kms && i < keyring->count; i++) {
		const struct period_keys_list *keys = &keyring->files[i].keys;

		for (size_t k = 0; k < keys->count; k++)
			if (keys->items[k].period == kms_period(kms, time_s))
				return &keys->items[k];
	}
	return NULL;
}

const char *keyring_identity(const struct keyring *keyring)
{
	return keyring->identity;
}

int64_t keyring_good_until_ms(const struct keyring *keyring, int64_t now_ms)
{
	while (keyring_keys(keyring, kms_time_s(now_ms))) {
		const struct kms *kms = keyring_kms(keyring, NULL, kms_time_s(now_ms));
		int64_t next = kms_period(kms, kms_time_s(now_ms)) + 1;

		now_ms = (next * kms->period_s + kms->period_offset_s - MIKEY_SECONDS_TO_1970) *
			 1000;
	}
	return now_ms;
}

static void check_owner(struct keyring *keyring, const struct key_file *file,
			struct json_reader *reader)
{
	if (!file->keys.count)
		return;
	if (!file->identity)
		json_reader_fail(reader, "identity", "missing; expected whose keys these are");
	else if (!file->issuer)
		json_reader_fail(reader, "issuer", "missing; expected the uri of their KMS");
	else if (!keyring->identity) {
		keyring->identity = file->identity;
		keyring->issuer = file->issuer;
	} else if (strcmp(file->identity, keyring->identity) != 0)
		json_reader_fail(reader, "identity", "expected %s, as in the files before",
				 keyring->identity);
	else if (strcmp(file->issuer, keyring->issuer) != 0)
		json_reader_fail(reader, "issuer", "expected %s, as in the files before",
				 keyring->issuer);
}

/* Why two entries cannot both hold, or NULL. */
static const char *conflict(const struct kms *a, const struct kms *b)
{
	if (strcmp(a->uri, b->uri) != 0) {
		for (size_t i = 0; i < a->domains.count; i++)
			if (lists_domain(b, a->domains.items[i]))
				return "another KMS lists one of its domains";
		return NULL;
	}
	if (a->period_s != b->period_s || a->period_offset_s != b->period_offset_s)
		return "an earlier entry for this KMS has other periods";
	if (a->first_period > b->last_period || b->first_period > a->last_period)
		return NULL;
	if (memcmp(a->kpak, b->kpak, sizeof(a->kpak)) != 0 ||
	    memcmp(a->z, b->z, sizeof(a->z)) != 0 || a->identity_form != b->identity_form)
		return "an earlier entry for this KMS differs; if its keys changed, "
		       "give each entry first_period or last_period";
	return NULL;
}

static void check_kms(const struct keyring *keyring, const struct kms *kms,
		      struct json_reader *reader)
{
	const char *fault = NULL;

	if (kms->first_period > kms->last_period)
		fault = "first_period is after last_period";
	else if (!kms->domains.count && strcmp(kms->uri, keyring->issuer) != 0)
		fault = "expected \"domains\": whose users this KMS, which is not our issuer, "
			"serves";
	for (size_t i = 0; !fault && kms_at(keyring, i) != kms; i++)
		fault = conflict(kms_at(keyring, i), kms);
	if (fault)
		json_reader_fail(reader, NULL, "%s", fault);
}

static void prove_keys(const struct keyring *keyring, const struct kms *kms,
		       const struct period_keys *keys, struct json_reader *reader)
{
	const char *name = "rsk";
	struct ibc_id id;
	int err = kms_id(&id, kms, keyring->identity, keys->period);

	if (!err)
		err = sakke_check_rsk(kms->z, &id, keys->rsk);
	if (!err && keys->pair.pvt[0]) {
		name = "ssk";
		err = eccsi_check_pair(kms->kpak, &id, &keys->pair);
	}
	if (err == ENOMEM)
		reader->out_of_memory = true;
	else if (err)
		json_reader_fail(reader, name,
				 "not the key that %s issues to %s for period %u; check those, and "
				 "the KMS's period_s, period_offset_s and identity_form",
				 kms->uri, keyring->identity, keys->period);
}

static void check_keys(const struct keyring *keyring, const struct period_keys *keys,
		       int64_t now_ms, struct json_reader *reader)
{
	static const uint8_t no_ssk[ECCSI_SCALAR_LEN];
	const struct kms *kms;

	for (size_t i = 0; (kms = kms_at(keyring, i)); i++)
		if (strcmp(kms->uri, keyring->issuer) == 0 && covers(kms, keys->period))
			break;
	if (!kms)
		json_reader_fail(reader, "period", "no \"kms\" entry for %s covers period %u",
				 keyring->issuer, keys->period);
	else if (!keys->pair.pvt[0] != !memcmp(keys->pair.ssk, no_ssk, sizeof(no_ssk)))
		json_reader_fail(reader, NULL, "expected both ssk and pvt, or neither");
	else if (keys->period == kms_period(kms, kms_time_s(now_ms)))
		prove_keys(keyring, kms, keys, reader);
}

static void check_file(const struct keyring *keyring, const struct key_file *file, int64_t now_ms,
		       struct json_reader *reader)
{
	size_t top = json_reader_enter(reader, "kms");

	for (size_t i = 0; i < file->kms.count; i++) {
		size_t mark = json_reader_enter_item(reader, i);

		check_kms(keyring, &file->kms.items[i], reader);
		json_reader_leave(reader, mark);
	}
	json_reader_leave(reader, top);
	json_reader_enter(reader, "keys");
	for (size_t i = 0; i < file->keys.count; i++) {
		size_t mark = json_reader_enter_item(reader, i);

		check_keys(keyring, &file->keys.items[i], now_ms, reader);
		json_reader_leave(reader, mark);
	}
	json_reader_leave(reader, top);
}

static int read_files(struct keyring *keyring, const char *const *paths, int64_t now_ms,
		      struct buf *error)
{
	struct json_reader reader = { .error = error };

	for (size_t i = 0; i < keyring->count; i++) {
		int err = key_file_read(&keyring->files[i], paths[i], error);

		if (err)
			return err;
		reader.file = paths[i];
		check_owner(keyring, &keyring->files[i], &reader);
	}
	if (!keyring->identity && !reader.faults)
		json_reader_fail(&reader, "keys", "missing; expected secret keys in some key file");
	for (size_t i = 0; i < keyring->count && !reader.faults; i++) {
		reader.file = paths[i];
		check_file(keyring, &keyring->files[i], now_ms, &reader);
	}
	return json_reader_finish(&reader);
}

int keyring_load(struct keyring **keyringp, const char *const *paths, size_t count, int64_t now_ms,
		 struct buf *error)
{
	struct keyring *keyring =
		ibc_built_in ? calloc(1, sizeof(*keyring) + count * sizeof(keyring->files[0]))
			     : NULL;

	if (!keyring) {
		error_start_line(error);
		buf_printf(error, "%s: cannot use the keys: %s", count ? paths[0] : "key files",
			   ibc_built_in ? strerror(ENOMEM) : IBC_ABSENT);
		return ibc_built_in ? ENOMEM : ENOTSUP;
	}
	atomic_init(&keyring->holders, 1);
	keyring->count = count;

	int err = read_files(keyring, paths, now_ms, error);

	if (err)
		keyring_free(keyring);
	else
		*keyringp = keyring;
	return err;
}

struct keyring *keyring_hold(struct keyring *keyring)
{
	if (keyring)
		atomic_fetch_add(&keyring->holders, 1);
	return keyring;
}

void keyring_free(struct keyring *keyring)
{
	if (!keyring || atomic_fetch_sub(&keyring->holders, 1) > 1)
		return;
	for (size_t i = 0; i < keyring->count; i++)
		key_file_free(&keyring->files[i]);
	free(keyring);
}
