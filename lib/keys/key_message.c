#include "lib/keys/key_message.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/keys/key_file.h"

const char key_message_stale[] = "MIKEY timestamp is too far from now";

static const char no_own_keys[] = "No MIKEY-SAKKE keys for this period";

static const char *cause_of(int err, const char *if_invalid)
{
	if (!err)
		return NULL;
	return err == ENOMEM ? wire_out_of_memory : if_invalid;
}

/* One end of a message, as the cryptography needs it. */
struct end {
	const struct kms *kms;
	const char *identity;
	struct ibc_id id;
	uint8_t uid[MIKEY_UID_LEN];
};

static int make_end(struct end *end, const struct kms *kms, const char *identity, int64_t time_s)
{
	int64_t period = kms_period(kms, time_s);
	int err = kms_uid(end->uid, kms, identity, period);

	end->kms = kms;
	end->identity = identity;
	return err ? err : kms_id(&end->id, kms, identity, period);
}

static void name_party(struct mikey_party *party, const struct end *end, bool hidden)
{
	party->hidden = hidden;
	memcpy(party->uid, end->uid, sizeof(party->uid));
	text_copy(party->uri, sizeof(party->uri), end->identity);
	text_copy(party->kms, sizeof(party->kms), end->kms->uri);
}

static const char *write_signed(struct buf *out, const struct mikey_message *message,
				const struct end *signer, const struct eccsi_pair *pair)
{
	uint8_t signature[MIKEY_SIGNATURE_LEN];
	size_t start = out->len;

	mikey_write(out, message);
	if (out->failed)
		return wire_out_of_memory;

	int err = eccsi_sign(signature, signer->kms->kpak, &signer->id, pair, out->data + start,
			     out->len - start);

	if (!err)
		buf_add(out, signature, sizeof(signature));
	return cause_of(out->failed ? ENOMEM : err, "Cannot sign with the ECCSI key");
}

const char *key_message_make(struct buf *out, const struct keyring *keyring,
			     const struct shared_key *key, const struct key_sending *sending)
{
	struct mikey_message message = {
		.key_id = key->id,
		.time_s = kms_time_s(sending->now_ms),
		.rand_len = key->rand_len,
	};
	const struct period_keys *own = keyring_keys(keyring, message.time_s);
	const struct kms *their_kms = keyring_kms(keyring, sending->responder, message.time_s);
	struct end from;
	struct end to;

	if (!own || !own->pair.pvt[0])
		return no_own_keys;
	if (!their_kms)
		return "No keys of the responder's KMS for this period";

	int err = make_end(&from, keyring_kms(keyring, NULL, message.time_s),
			   keyring_identity(keyring), message.time_s);

	if (!err)
		err = make_end(&to, their_kms, sending->responder, message.time_s);
	if (!err)
		err = sakke_seal(message.sakke, their_kms->z, &to.id, key->key);
	if (err)
		return cause_of(err, "Cannot seal the key with SAKKE");
	memcpy(message.rand, key->rand, key->rand_len);
	name_party(&message.initiator, &from, sending->hide_identities);
	name_party(&message.responder, &to, sending->hide_identities);
	return write_signed(out, &message, &from, &own->pair);
}

static bool same_identity(const char *a, const char *b)
{
	char normal_a[URI_SIZE];
	char normal_b[URI_SIZE];

	return strcmp(a, b) == 0 ||
	       (uri_normalize(normal_a, a) == 0 && uri_normalize(normal_b, b) == 0 &&
		strcmp(normal_a, normal_b) == 0);
}

static bool names(const struct mikey_party *party, const struct end *end, const char *identity)
{
	if (party->hidden)
		return memcmp(party->uid, end->uid, sizeof(end->uid)) == 0;
	return same_identity(party->uri, identity);
}

static bool names_other_kms(const struct mikey_party *party, const struct kms *kms)
{
	return party->kms[0] && strcmp(party->kms, kms->uri) != 0;
}

static const char *find_ends(struct end *from, struct end *to, const struct keyring *keyring,
			     const struct mikey_message *message,
			     const struct key_expectation *expected)
{
	const struct mikey_party *initiator = &message->initiator;
	const struct kms *their_kms = keyring_kms(keyring, expected->signer, message->time_s);
	const struct kms *our_kms = keyring_kms(keyring, NULL, message->time_s);

	if (key_id_purpose(message->key_id) != expected->purpose)
		return "MIKEY key has the wrong purpose tag";
	if (llabs(message->time_s - kms_time_s(expected->now_ms)) > expected->max_skew_s)
		return key_message_stale;
	if (!keyring_keys(keyring, message->time_s))
		return no_own_keys;
	if (!their_kms || names_other_kms(initiator, their_kms) ||
	    names_other_kms(&message->responder, our_kms))
		return "MIKEY message names an unknown or wrong KMS";
	/* A UID is the hash of the identity as its KMS spelt it. */
	if (make_end(from, their_kms, initiator->hidden ? expected->signer : initiator->uri,
		     message->time_s) != 0 ||
	    make_end(to, our_kms, keyring_identity(keyring), message->time_s) != 0)
		return wire_out_of_memory;
	if (!names(&message->responder, to, to->identity))
		return "MIKEY message is for another responder";
	if (!names(initiator, from, expected->signer))
		return "MIKEY message is from another user";
	return NULL;
}

const char *key_message_precheck(const struct keyring *keyring, const struct mikey_message *message,
				 const struct key_expectation *expected)
{
	struct end from;
	struct end to;

	return find_ends(&from, &to, keyring, message, expected);
}

static const char *verify(const struct end *from, const uint8_t *bytes, size_t len)
{
	size_t signed_len = len - MIKEY_SIGNATURE_LEN;
	const uint8_t *signature = bytes + signed_len;
	int err = eccsi_verify(signature, from->kms->kpak, &from->id, bytes, signed_len);

	/* Some vendors leave out the signature's own type and length, which are fixed anyway. */
	if (err == EINVAL)
		err = eccsi_verify(signature, from->kms->kpak, &from->id, bytes, signed_len - 2);
	return cause_of(err, "MIKEY signature is wrong");
}

const char *key_message_open(struct shared_key *key, const struct keyring *keyring,
			     const void *body, size_t len, const struct key_expectation *expected)
{
	uint8_t bytes[MIKEY_MAX_BYTES];
	struct mikey_message message;
	struct end from;
	struct end to;
	const char *cause;

	*key = (struct shared_key){ 0 };
	if ((cause = mikey_unwrap(bytes, &len, body, len)) ||
	    (cause = mikey_parse(&message, bytes, len)) ||
	    (cause = find_ends(&from, &to, keyring, &message, expected)) ||
	    (cause = verify(&from, bytes, len)))
		return cause;

	int err = sakke_open(key->key, to.kms->z, &to.id,
			     keyring_keys(keyring, message.time_s)->rsk, message.sakke);

	if (err)
		return cause_of(err, "SAKKE data does not open");
	key->id = message.key_id;
	key->rand_len = message.rand_len;
	memcpy(key->rand, message.rand, message.rand_len);
	return NULL;
}
