#include "tools/ue/handset/keys.h"

#include <errno.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/wire/base64.h"

int keys_load(struct keys *keys, const struct options *options, struct buf *error)
{
	const struct text_list *files = &options->key_files;
	int err;

	if (files->count == 0)
		return 0;
	err = keyring_load(&keys->keyring, (const char *const *)files->items, files->count,
			   clock_wall_ms(), error);
	if (err)
		return err;
	if (strcmp(keyring_identity(keys->keyring), options->id) != 0) {
		buf_printf(error, "%s holds the keys of %s, not of %s", files->items[0],
			   keyring_identity(keys->keyring), options->id);
		return EINVAL;
	}
	keys->has_csk = options->csk_for != NULL;
	if (keys->has_csk)
		shared_key_generate(&keys->csk, PURPOSE_CSK);
	return 0;
}

void keys_free(struct keys *keys)
{
	keyring_free(keys->keyring);
	explicit_bzero(keys, sizeof(*keys));
}

static const char *write_message(const struct keys *keys, const struct shared_key *key,
				 const char *responder, struct buf *out)
{
	struct key_sending sending = { .responder = responder, .now_ms = clock_wall_ms() };

	return key_message_make(out, keys->keyring, key, &sending);
}

const char *keys_write_csk(const struct keys *keys, const char *server, struct buf *out)
{
	return write_message(keys, &keys->csk, server, out);
}

const char *keys_make_pck(const struct keys *keys, const char *callee, struct shared_key *pck,
			  struct buf *out)
{
	struct buf message = { 0 };
	const char *cause;

	shared_key_generate(pck, PURPOSE_PCK);
	cause = write_message(keys, pck, callee, &message);
	if (!cause) {
		buf_add_text(out, "mikey ");
		base64_write(out, message.data, message.len);
	}
	buf_free(&message);
	return cause;
}

const char *keys_open_pck(struct keys *keys, const char *caller, const char *key_mgmt,
			  struct shared_key *pck)
{
	struct key_expectation expected = { .purpose = PURPOSE_PCK,
					    .signer = caller,
					    .now_ms = clock_wall_ms(),
					    .max_skew_s = KEY_MESSAGE_USUAL_SKEW_S };
	const char *cause;

	if (!keys->keyring)
		return "this handset has no --keys";
	cause = key_message_open(pck, keys->keyring, key_mgmt, strlen(key_mgmt), &expected);
	if (cause)
		return cause;
	for (size_t i = 0; i < KEYS_REPLAY_WINDOW; i++) {
		if (keys->opened_ids[i] == pck->id)
			return "it was used for an earlier call";
	}
	keys->opened_ids[keys->opened_count++ % KEYS_REPLAY_WINDOW] = pck->id;
	return NULL;
}
