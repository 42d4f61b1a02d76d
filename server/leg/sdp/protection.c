#include "server/leg/sdp/protection.h"

#include <string.h>

#include "lib/keys/key_message.h"
#include "lib/srtp/sdes.h"

static const struct sdp_crypto *first_supported(const struct sdp_media *speech)
{
	for (size_t i = 0; i < speech->crypto_count; i++) {
		if (speech->crypto[i].suite != SDP_SUITE_UNSUPPORTED)
			return &speech->crypto[i];
	}
	return NULL;
}

/* RFC 4568 7.1.3: the two lines with the same tag and suite. */
static bool find_pair(const struct sdp_media *ours, const struct sdp_media *theirs,
		      const struct sdp_crypto **our_line, const struct sdp_crypto **their_line)
{
	for (size_t i = 0; ours && i < ours->crypto_count; i++) {
		for (size_t k = 0; k < theirs->crypto_count; k++) {
			*our_line = &ours->crypto[i];
			*their_line = &theirs->crypto[k];
			if ((*our_line)->tag == (*their_line)->tag &&
			    (*our_line)->suite == (*their_line)->suite)
				return true;
		}
	}
	return false;
}

/* A peer that sends under our key would use our nonces. */
static bool echoes_our_key(const struct sdp_media *ours, const struct sdp_media *theirs)
{
	for (size_t i = 0; i < ours->crypto_count; i++) {
		for (size_t k = 0; k < theirs->crypto_count; k++) {
			if (memcmp(ours->crypto[i].key_salt, theirs->crypto[k].key_salt,
				   SDP_SRTP_KEY_LEN) == 0)
				return true;
		}
	}
	return false;
}

/* Keys on a line that says RTP/AVP are an offer that may also be answered in clear (RFC 8643). */
static enum audio_protection asked_for(const struct config *config, const struct sdp *offer)
{
	const struct sdp_media *speech = sdp_speech(offer);

	if (config->security.audio == PROTECTION_OFF)
		return AUDIO_CLEAR;
	if (sdp_key_mgmt(offer, speech))
		return AUDIO_END_TO_END;
	return first_supported(speech) ? AUDIO_SDES : AUDIO_CLEAR;
}

uint32_t protection_pck_id(const struct sdp *offer)
{
	const char *key_mgmt = sdp_key_mgmt(offer, sdp_speech(offer));
	uint32_t id = key_mgmt ? mikey_key_id(key_mgmt) : 0;

	return key_id_purpose(id) == PURPOSE_PCK ? id : 0;
}

/* We cannot open such audio, but can hold each packet to the ID of a key that was offered. */
static struct refusal check_end_to_end_key(const struct config *config, const struct sdp *offer)
{
	if (config->security.audio == PROTECTION_REQUIRED &&
	    sdp_key_mgmt(offer, sdp_speech(offer)) && !protection_pck_id(offer))
		return NOT_ACCEPTABLE(
			"a=key-mgmt holds no private call key, and security.audio is required");
	return NO_REFUSAL;
}

struct refusal protection_of_offer(const struct config *config, const struct sdp *offer,
				   enum audio_protection *audio)
{
	bool required = config->security.audio == PROTECTION_REQUIRED;

	*audio = required ? AUDIO_SDES : AUDIO_CLEAR;
	if (!offer)
		return NO_REFUSAL;

	bool secure = sdp_speech(offer)->secure;

	*audio = asked_for(config, offer);
	if (secure && *audio == AUDIO_CLEAR)
		return config->security.audio == PROTECTION_OFF
			       ? NOT_ACCEPTABLE("the offer is SRTP, and security.audio is off")
			       : NOT_ACCEPTABLE("the offer is SRTP, with no key that we can use");
	if (required && !secure && *audio != AUDIO_SDES)
		return NOT_ACCEPTABLE("the offer is not SRTP, and security.audio is required");
	return check_end_to_end_key(config, offer);
}

struct refusal protection_check_change(const struct sdp_session *session,
				       const struct agreement *agreed, const struct sdp *offer)
{
	const struct sdp_media *speech = sdp_speech(offer);
	enum audio_protection asked = asked_for(&session->context->config, offer);
	bool kept;

	if (session->audio == AUDIO_END_TO_END)
		kept = speech->secure == agreed->our_speech->secure;
	else if (session->audio == AUDIO_SDES)
		kept = first_supported(speech) && !echoes_our_key(agreed->our_speech, speech);
	else
		kept = asked == AUDIO_SDES || (asked == AUDIO_CLEAR && !speech->secure);
	return kept ? check_end_to_end_key(&session->context->config, offer)
		    : NOT_ACCEPTABLE("the offer would change the call's protection");
}

struct refusal protection_take_answer(struct sdp_session *session, const struct sdp_media *offered,
				      const struct sdp_media *answered)
{
	bool may_be_clear =
		!session->remote && session->context->config.security.audio != PROTECTION_REQUIRED;
	const struct sdp_crypto *ours;
	const struct sdp_crypto *theirs;

	if (session->audio != AUDIO_SDES)
		return offered->secure == answered->secure
			       ? NO_REFUSAL
			       : NOT_ACCEPTABLE(
					 "the answer has another RTP profile than the offer");
	if (echoes_our_key(offered, answered))
		return NOT_ACCEPTABLE("the answer repeats the server's own key");
	if (find_pair(offered, answered, &ours, &theirs))
		return NO_REFUSAL;
	if (answered->secure || !may_be_clear)
		return NOT_ACCEPTABLE("the answer takes none of the SRTP keys offered");
	session->audio = AUDIO_CLEAR;
	return NO_REFUSAL;
}

void protection_write_offer(const struct sdp_session *session, const struct agreement *agreed,
			    struct sdp_media *speech)
{
	const struct sdp_crypto *ours;
	const struct sdp_crypto *theirs;

	speech->crypto_count = 0;
	if (agreed->their_speech)
		speech->secure = agreed->their_speech->secure;
	else if (session->audio != AUDIO_END_TO_END)
		speech->secure = session->audio == AUDIO_SDES;
	if (session->audio != AUDIO_SDES)
		return;
	if (find_pair(agreed->our_speech, agreed->their_speech, &ours, &theirs)) {
		speech->crypto[speech->crypto_count++] = *ours;
		return;
	}
	sdes_generate(&speech->crypto[speech->crypto_count++], 1, SDP_AEAD_AES_128_GCM);
	sdes_generate(&speech->crypto[speech->crypto_count++], 2, SDP_AES_CM_128_HMAC_SHA1_80);
}

void protection_write_answer(struct sdp_session *session, const struct agreement *agreed,
			     const struct sdp *offer, struct sdp_media *speech)
{
	const struct sdp_media *offered = sdp_speech(offer);
	const struct sdp_crypto *chosen = first_supported(offered);
	const struct sdp_crypto *ours;
	const struct sdp_crypto *theirs;

	speech->secure = offered->secure;
	speech->crypto_count = 0;
	if (agreed->remote && session->audio == AUDIO_CLEAR &&
	    asked_for(&session->context->config, offer) == AUDIO_SDES)
		session->audio = AUDIO_SDES;
	if (session->audio != AUDIO_SDES || !chosen)
		return;
	speech->crypto_count = 1;
	if (find_pair(agreed->our_speech, agreed->their_speech, &ours, &theirs)) {
		/* While its suite is on offer our key stays, and its stream goes on. */
		for (size_t i = 0; i < offered->crypto_count; i++) {
			if (offered->crypto[i].suite == ours->suite) {
				speech->crypto[0] = *ours;
				speech->crypto[0].tag = offered->crypto[i].tag;
				return;
			}
		}
	}
	sdes_generate(&speech->crypto[0], chosen->tag, chosen->suite);
}

void protection_sdes_keys(const struct sdp_session *session, const struct agreement *agreed,
			  struct media_keys *keys)
{
	const struct sdp_crypto *ours;
	const struct sdp_crypto *theirs;

	if (session->audio == AUDIO_SDES &&
	    find_pair(agreed->our_speech, agreed->their_speech, &ours, &theirs)) {
		sdes_to_key(&keys->audio_send, ours);
		sdes_to_key(&keys->audio_receive, theirs);
	}
}
