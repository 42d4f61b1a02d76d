#include "tools/ue/media/protection.h"

#include <errno.h>
#include <string.h>

#include "lib/srtp/sdes.h"
#include "tools/ue/base/event.h"

static int derive_from_pck(struct ue_protection *protection, const struct shared_key *pck)
{
	uint8_t ours = protection->made_pck ? CS_ID_PCK_CALLER : CS_ID_PCK_CALLEE;
	uint8_t theirs = protection->made_pck ? CS_ID_PCK_CALLEE : CS_ID_PCK_CALLER;

	if (protection->key_mgmt.failed || shared_key_derive(&protection->audio.send, pck, ours))
		return ENOMEM;
	return shared_key_derive(&protection->audio.receive, pck, theirs);
}

/* Makes a PCK, or opens the one that was offered. */
static int set_up_pck(struct ue_protection *protection, const char *offered)
{
	struct keys *keys = &protection->handset->keys;
	struct shared_key pck;
	const char *cause;
	int err;

	protection->made_pck = !offered;
	if (offered) {
		cause = keys_open_pck(keys, protection->peer, offered, &pck);
		buf_add_text(&protection->key_mgmt, offered);
	} else {
		cause = keys_make_pck(keys, protection->peer, &pck, &protection->key_mgmt);
	}
	if (cause)
		event_error("the key for the call with %s is unusable: %s", protection->peer,
			    cause);
	err = cause ? EACCES : derive_from_pck(protection, &pck);
	explicit_bzero(&pck, sizeof(pck));
	return err;
}

int protection_make_offer(struct ue_protection *protection)
{
	protection->encryption = protection->handset->options->encryption;
	if (protection->encryption == ENCRYPTION_SDES) {
		sdes_generate(&protection->crypto[0], 1, SDP_AEAD_AES_128_GCM);
		sdes_generate(&protection->crypto[1], 2, SDP_AES_CM_128_HMAC_SHA1_80);
		protection->crypto_count = 2;
	}
	return protection->encryption == ENCRYPTION_END_TO_END ? set_up_pck(protection, NULL) : 0;
}

static bool is_acceptable(const struct ue_protection *protection, enum encryption encryption)
{
	const struct options *options = protection->handset->options;

	if (protection->settled)
		return encryption == protection->encryption;
	if (encryption == ENCRYPTION_SDES && options->off_network)
		return false;
	return (int)encryption >= options->encryption || options->accept_weaker;
}

static void agree_on_sdes(struct ue_protection *protection, const struct sdp_crypto *ours,
			  const struct sdp_crypto *theirs)
{
	protection->crypto[0] = *ours;
	protection->crypto[0].tag = theirs->tag;
	protection->crypto_count = 1;
	sdes_to_key(&protection->audio.send, &protection->crypto[0]);
	sdes_to_key(&protection->audio.receive, theirs);
}

/* In a later offer, the suite that is in use comes first. */
static const struct sdp_crypto *choose_crypto(const struct ue_protection *protection,
					      const struct sdp_media *line)
{
	const struct sdp_crypto *chosen = NULL;

	for (size_t i = 0; line->secure && i < line->crypto_count; i++) {
		if (line->crypto[i].suite == SDP_SUITE_UNSUPPORTED)
			continue;
		if (!chosen || (line->crypto[i].suite == protection->crypto[0].suite &&
				chosen->suite != line->crypto[i].suite))
			chosen = &line->crypto[i];
	}
	return chosen;
}

static enum encryption offered_encryption(const struct ue_protection *protection,
					  const struct sdp_media *line, const char *key_mgmt)
{
	bool has_sdes = choose_crypto(protection, line) != NULL;

	if (key_mgmt && (protection->handset->keys.keyring || !has_sdes))
		return ENCRYPTION_END_TO_END;
	if (has_sdes)
		return ENCRYPTION_SDES;
	/* A later offer need not repeat the PCK. */
	return line->secure ? ENCRYPTION_END_TO_END : ENCRYPTION_NONE;
}

int protection_take_offer(struct ue_protection *protection, const struct sdp *offer)
{
	const struct sdp_media *line = sdp_speech(offer);
	const char *key_mgmt = sdp_key_mgmt(offer, line);
	enum encryption encryption = offered_encryption(protection, line, key_mgmt);
	int err = 0;

	if (!is_acceptable(protection, encryption))
		return EPERM;
	if (encryption == ENCRYPTION_SDES) {
		const struct sdp_crypto *theirs = choose_crypto(protection, line);

		if (theirs->suite != protection->crypto[0].suite)
			sdes_generate(&protection->crypto[0], theirs->tag, theirs->suite);
		agree_on_sdes(protection, &protection->crypto[0], theirs);
	} else if (encryption == ENCRYPTION_END_TO_END && !protection->settled) {
		err = key_mgmt ? set_up_pck(protection, key_mgmt) : EPERM;
	} else if (encryption == ENCRYPTION_END_TO_END && key_mgmt) {
		err = strcmp(key_mgmt, buf_text(&protection->key_mgmt)) == 0 ? 0 : EACCES;
	}
	if (!err) {
		protection->encryption = encryption;
		protection->settled = true;
	}
	return err;
}

static int take_sdes_answer(struct ue_protection *protection, const struct sdp_media *line)
{
	for (size_t i = 0; line->crypto_count > 0 && i < protection->crypto_count; i++) {
		const struct sdp_crypto *ours = &protection->crypto[i];

		if (ours->tag == line->crypto[0].tag && ours->suite == line->crypto[0].suite) {
			agree_on_sdes(protection, ours, &line->crypto[0]);
			return 0;
		}
	}
	return EPERM;
}

/* An answer must keep the offer's profile (RFC 3264 6), so there is no falling back to clear. */
int protection_take_answer(struct ue_protection *protection, const struct sdp *answer)
{
	const struct sdp_media *line = sdp_speech(answer);

	protection->settled = true;
	if (line->secure != (protection->encryption != ENCRYPTION_NONE))
		return EPERM;
	return protection->encryption == ENCRYPTION_SDES ? take_sdes_answer(protection, line) : 0;
}

void protection_describe(const struct ue_protection *protection, struct sdp_media *line)
{
	line->secure = protection->encryption != ENCRYPTION_NONE;
	line->crypto_count = protection->crypto_count;
	memcpy(line->crypto, protection->crypto, sizeof(protection->crypto));
	line->key_mgmt = protection->made_pck ? buf_text(&protection->key_mgmt) : NULL;
}

int protection_control_keys(const struct ue_protection *protection, struct key_pair *rtcp,
			    struct key_pair *floor)
{
	const struct handset *handset = protection->handset;

	*floor = handset->options->off_network ? protection->audio : (struct key_pair){ 0 };
	if (handset->keys.has_csk) {
		if (shared_key_derive(&floor->send, &handset->keys.csk, CS_ID_CSK) != 0)
			return ENOMEM;
		floor->receive = floor->send;
	}
	*rtcp = protection->encryption == ENCRYPTION_SDES ? protection->audio : *floor;
	return 0;
}

void protection_free(struct ue_protection *protection)
{
	buf_free(&protection->key_mgmt);
	explicit_bzero(protection, sizeof(*protection));
}
