#include "lib/keys/lab_kms.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/text.h"
#include "lib/json/file.h"
#include "lib/keys/key_file.h"

/* Without a reason, gives the usual words for err. Returns err. */
static int fail(int err, const char *path, const char *reason, struct buf *error)
{
	error_start_line(error);
	buf_printf(error, "%s: %s", path, reason ? reason : strerror(err));
	return err;
}

static int write_all(int fd, const struct buf *text)
{
	for (size_t done = 0; done < text->len;) {
		ssize_t len = write(fd, text->data + done, text->len - done);

		if (len < 0)
			return errno;
		done += (size_t)len;
	}
	return fsync(fd) == 0 ? 0 : errno;
}

/* Frees text. The file appears whole or not at all; mkostemp gives it mode 0600. */
static int save(const char *path, struct buf *text, bool replace)
{
	char temporary[PATH_MAX];
	int fd = -1;
	int err = 0;

	if (text->failed)
		err = ENOMEM;
	else if (!text_format(temporary, sizeof(temporary), "%s.XXXXXX", path))
		err = ENAMETOOLONG;
	else if ((fd = mkostemp(temporary, O_CLOEXEC)) < 0)
		err = errno;
	if (fd >= 0) {
		err = write_all(fd, text);
		close(fd);
		if (!err && (replace ? rename(temporary, path) : link(temporary, path)) != 0)
			err = errno;
		if (err || !replace)
			unlink(temporary);
	}
	buf_free(text);
	return err;
}

int lab_kms_create(const char *kms_path, const struct lab_kms_settings *settings, struct buf *error)
{
	struct lab_kms_file file = {
		.kms.uri = (char *)settings->uri,
		.kms.period_s = settings->period_s,
		.kms.identity_form =
			settings->base64_identities ? IDENTITY_BASE64 : IDENTITY_OCTETS,
	};
	struct buf text = { 0 };

	if (!ibc_built_in)
		return fail(ENOTSUP, kms_path, IBC_ABSENT, error);
	if (!key_file_takes_name(settings->uri))
		return fail(EINVAL, kms_path, "expected a KMS URI like kms.example.org", error);
	if (settings->period_s < LAB_KMS_MIN_PERIOD_S)
		return fail(EINVAL, kms_path, "expected a period of at least 60 seconds", error);

	int err = eccsi_make_master(file.eccsi_secret, file.kms.kpak);

	if (!err)
		err = sakke_make_master(file.sakke_secret);
	if (!err)
		err = sakke_public_key(file.kms.z, file.sakke_secret);
	if (!err) {
		lab_kms_file_write(&text, &file);
		err = save(kms_path, &text, false);
	}
	explicit_bzero(&file, sizeof(file));
	if (err == EEXIST)
		return fail(err, kms_path, "exists already, and is left as it is", error);
	return err ? fail(err, kms_path, NULL, error) : 0;
}

static bool is_key_file_of(const char *path, const char *identity)
{
	struct key_file file = { 0 };
	struct buf ignored = { 0 };
	bool is = key_file_read(&file, path, &ignored) == 0 && file.identity &&
		  strcmp(file.identity, identity) == 0;

	key_file_free(&file);
	buf_free(&ignored);
	return is;
}

static int make_keys(struct period_keys *keys, const struct lab_kms_file *master,
		     const char *identity, int64_t period)
{
	struct ibc_id id;
	int err = period < 0 ? EINVAL : kms_id(&id, &master->kms, identity, period);

	keys->period = (unsigned)period;
	if (!err)
		err = sakke_issue(keys->rsk, master->sakke_secret, &id);
	return err ? err : eccsi_issue(&keys->pair, master->eccsi_secret, master->kms.kpak, &id);
}

static int issue(struct lab_kms_file *master, char *identity, int64_t now_ms, unsigned periods,
		 const char *path)
{
	struct period_keys keys[LAB_KMS_MAX_PERIODS];
	struct key_file file = {
		{ &master->kms, 1 }, identity, master->kms.uri, { keys, periods }
	};
	int64_t first = kms_period(&master->kms, kms_time_s(now_ms));
	struct buf text = { 0 };
	int err = 0;

	for (unsigned i = 0; i < periods && !err; i++)
		err = make_keys(&keys[i], master, identity, first + i);
	if (!err) {
		key_file_write(&text, &file);
		err = save(path, &text, is_key_file_of(path, identity));
	}
	explicit_bzero(keys, sizeof(keys));
	return err;
}

int lab_kms_issue(const char *kms_path, const char *identity, int64_t now_ms, unsigned periods,
		  const char *key_path, struct buf *error)
{
	struct lab_kms_file master = { 0 };
	char normal[URI_SIZE];

	if (!ibc_built_in)
		return fail(ENOTSUP, key_path, IBC_ABSENT, error);
	/* Others hash the identity in its normal form, so the keys must be for that. */
	if (uri_normalize(normal, identity) != 0 || !key_file_takes_name(normal))
		return fail(EINVAL, key_path, "expected an identity like sip:USER@DOMAIN", error);
	if (periods < 1 || periods > LAB_KMS_MAX_PERIODS)
		return fail(EINVAL, key_path, "expected 1 to 120 periods", error);

	int err = lab_kms_file_read(&master, kms_path, error);

	if (!err && (err = issue(&master, normal, now_ms, periods, key_path)) != 0)
		fail(err, key_path,
		     err == EEXIST
			     ? "exists and is no key file of this identity, so is left as it is"
			     : NULL,
		     error);
	lab_kms_file_free(&master);
	return err;
}
