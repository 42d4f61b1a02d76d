#include "server/call/offer_answer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "server/call/agreement.h"
#include "server/call/codecs.h"
#include "server/call/floor_line.h"
#include "server/call/protection.h"

/* What goes into a description of ours. It borrows from the one that it was made from. */
struct draft {
	struct sdp_media speech;
	struct sdp_floor floor;
	const struct sdp_media *floor_line; /* for its bandwidths; may be NULL */
	bool has_floor;
	struct sdp_bandwidths bandwidths;
	const char *session_key_mgmt;
};

static const char *check_address(const struct server *server, const struct addr *addr)
{
	const struct addr *ours = addr_list_find(&server->config.media.address, addr_family(addr));

	if (addr_is_wildcard(addr))
		return NULL;
	if (!ours)
		return "the SDP has an IP family that media.address lacks";
	if (addr_is_multicast(addr) || stack_is_listener(server->stack, addr) ||
	    (addr_is_loopback(addr) && !addr_is_loopback(ours) && !addr_is_wildcard(ours)))
		return "the SDP names a multicast or loopback address, or our SIP port";
	return NULL;
}

struct refusal offer_check_addresses(const struct server *server, const struct sdp *sdp)
{
	const struct sdp_media *speech = sdp_speech(sdp);
	const struct sdp_media *floor = sdp_floor(sdp);
	struct addr rtcp = sdp_rtcp_address(speech);
	const char *fault = check_address(server, &speech->address);

	if (!fault && addr_is_set(&rtcp))
		fault = check_address(server, &rtcp);
	if (!fault && floor)
		fault = check_address(server, &floor->address);
	if (!fault && floor && !addr_is_wildcard(&floor->address) &&
	    !addr_is_wildcard(&speech->address) &&
	    addr_family(&floor->address) != addr_family(&speech->address))
		fault = "the SDP has speech and floor control in different IP families";
	return fault ? NOT_ACCEPTABLE(fault) : NO_REFUSAL;
}

static struct refusal check_against_ports(const struct leg *leg, const struct sdp *sdp)
{
	const struct addr *theirs = &sdp_speech(sdp)->address;

	if (!addr_is_wildcard(theirs) && addr_family(theirs) != addr_family(&leg->ports.rtp))
		return NOT_ACCEPTABLE("the SDP has another IP family than the leg's ports");
	if (leg->remote_sdp && leg->call->floor_control && !sdp_floor(sdp))
		return NOT_ACCEPTABLE("the SDP drops floor control");
	return offer_check_addresses(leg->call->server, sdp);
}

static bool changes_speech(const struct agreement *agreed, const struct sdp *offer)
{
	const struct sdp_media *speech = sdp_speech(offer);
	const char *new_key = sdp_key_mgmt(offer, speech);
	const char *old_key = sdp_key_mgmt(agreed->remote, agreed->their_speech);
	struct sdp_media in_use = *agreed->their_speech;

	codecs_keep_common(&in_use, agreed->our_speech);
	return !codecs_all_kept(&in_use, speech) || sdp_sends(speech) != sdp_sends(&in_use) ||
	       sdp_receives(speech) != sdp_receives(&in_use) ||
	       (new_key && (!old_key || strcmp(new_key, old_key) != 0));
}

struct refusal offer_check_change(const struct leg *leg, const struct sdp *offer,
				  bool *concerns_other)
{
	if (!codecs_any_allowed(offer, &leg->call->server->config.media.codecs))
		return NOT_ACCEPTABLE("the offer has no speech codec of media.codecs");

	struct agreement agreed;
	struct refusal refusal = agreement_open(&agreed, leg) != 0 || !agreed.remote
					 ? REFUSAL_NO_MEMORY
					 : check_against_ports(leg, offer);

	if (!refusal.status)
		refusal = protection_check_change(leg, &agreed, offer);
	if (!refusal.status)
		*concerns_other = changes_speech(&agreed, offer);
	agreement_close(&agreed);
	return refusal;
}

static struct addr advertised(const struct leg *leg, const struct addr *bound)
{
	struct addr addr =
		leg->call->server->config.media.advertised_address.items[leg->ports.address_index];

	addr_set_port(&addr, addr_port(bound));
	return addr;
}

static void draft_from(struct draft *draft, const struct leg *leg, const struct sdp *source,
		       bool with_key)
{
	struct sdp_media *speech = &draft->speech;

	*draft = (struct draft){ .speech.kind = SDP_AUDIO, .has_floor = leg->call->floor_control };
	with_key &= leg->audio == AUDIO_END_TO_END;
	if (source) {
		*speech = *sdp_speech(source);
		speech->direction = sdp_direction_of(sdp_sends(speech), sdp_receives(speech));
		draft->floor_line = sdp_floor(source);
		draft->bandwidths = source->bandwidths;
		draft->session_key_mgmt = with_key ? source->key_mgmt : NULL;
	}
	if (!with_key)
		speech->key_mgmt = NULL;
	speech->address = advertised(leg, &leg->ports.rtp);
	speech->rtcp = (struct addr){ 0 };
	speech->rtcp_mux = false;
	speech->speech = true;
}

/* The lines keep the places that they have in `layout` (RFC 3264 6, 8). */
static size_t lay_out(struct sdp_media *lines, const struct leg *leg, const struct draft *draft,
		      const struct sdp *layout)
{
	struct sdp_media floor = { .kind = SDP_FLOOR,
				   .address = advertised(leg, &leg->ports.floor),
				   .floor = draft->floor };

	if (draft->floor_line)
		floor.bandwidths = draft->floor_line->bandwidths;
	if (!layout) {
		lines[0] = draft->speech;
		lines[1] = floor;
		return draft->has_floor ? 2 : 1;
	}
	for (size_t i = 0; i < layout->media_count; i++) {
		const struct sdp_media *theirs = &layout->media[i];

		if (theirs == sdp_speech(layout))
			lines[i] = draft->speech;
		else if (draft->has_floor && theirs == sdp_floor(layout))
			lines[i] = floor;
		else
			lines[i] = sdp_rejection(theirs);
	}
	return layout->media_count;
}

static int write_text(char **slot, const struct sdp *sdp)
{
	struct buf text = { 0 };

	sdp_write(&text, sdp);

	char *copy = text.failed ? NULL : strdup(buf_text(&text));

	buf_free(&text);
	if (!copy)
		return ENOMEM;
	text_wipe(slot);
	*slot = copy;
	return 0;
}

/* RFC 3264 8: the version moves exactly when the description does. */
static int write_draft(char **slot, struct leg *leg, struct draft *draft, const struct sdp *layout)
{
	struct sdp_media lines[SDP_MAX_MEDIA];
	struct sdp sdp = { .session_id = leg->ssrc,
			   .version = leg->sdp_version,
			   .bandwidths = draft->bandwidths,
			   .key_mgmt = draft->session_key_mgmt,
			   .media_count = lay_out(lines, leg, draft, layout),
			   .media = lines };
	int err = leg->local_sdp ? write_text(slot, &sdp) : 0;

	if (!err && (!leg->local_sdp || strcmp(*slot, leg->local_sdp) != 0)) {
		sdp.version = ++leg->sdp_version;
		err = write_text(slot, &sdp);
	}
	explicit_bzero(lines, sdp.media_count * sizeof(lines[0]));
	explicit_bzero(draft->speech.crypto, sizeof(draft->speech.crypto));
	return err;
}

static int write_offer(struct leg *leg, struct draft *draft, bool asks_for_floor)
{
	struct agreement agreed;
	int err = agreement_open(&agreed, leg);

	if (!err && !draft->speech.format_count)
		err = EINVAL;
	if (!err) {
		if (agreed.our_speech)
			draft->speech.feedback = agreed.our_speech->feedback;
		protection_write_offer(leg, &agreed, &draft->speech);
		draft->floor = floor_line_offer(leg, &agreed, draft->floor_line, asks_for_floor);
		err = write_draft(&leg->offered_sdp, leg, draft, agreed.remote);
	}
	agreement_close(&agreed);
	return err;
}

int offer_pass_on(struct leg *leg, const struct sdp *offer, bool asks_for_floor)
{
	const struct text_list *allowed = &leg->call->server->config.media.codecs;
	struct draft draft;

	draft_from(&draft, leg, offer, true);
	if (offer)
		codecs_keep_allowed(&draft.speech, allowed);
	else
		codecs_list_own(&draft.speech, allowed);
	return write_offer(leg, &draft, asks_for_floor);
}

/* What the other party has agreed to. Close `other` whatever the result. */
static int draft_from_other(struct draft *draft, const struct leg *leg, struct agreement *other,
			    bool with_key)
{
	int err = agreement_open(other, leg_other(leg));

	if (err || !other->remote)
		return err ? err : EINVAL;
	draft_from(draft, leg, other->remote, with_key);
	codecs_keep_common(&draft->speech, other->our_speech);
	return 0;
}

int offer_present_state(struct leg *leg)
{
	struct agreement other;
	struct draft draft;
	int err = draft_from_other(&draft, leg, &other, false);

	/* The other party will not hear which of several the first answer picks. */
	if (!err && !leg->remote_sdp && draft.speech.format_count)
		draft.speech.format_count = 1;
	if (!err)
		err = write_offer(leg, &draft, false);
	agreement_close(&other);
	return err;
}

int offer_again(struct leg *leg)
{
	struct agreement agreed;
	int err = agreement_open(&agreed, leg);
	struct sdp_media *line = !err && agreed.local ? sdp_floor(agreed.local) : NULL;

	/* These answered one request for the floor, and would mean something else in an offer. */
	if (line && line->floor.implicit_request) {
		line->floor.implicit_request = line->floor.granted = line->floor.has_ssrc = false;
		agreed.local->version = ++leg->sdp_version;
		err = write_text(&leg->offered_sdp, agreed.local);
	} else if (!err) {
		err = text_replace(&leg->offered_sdp, leg->local_sdp);
	}
	agreement_close(&agreed);
	return err;
}

static int put_in_force(struct leg *leg, char **local, const struct part *remote)
{
	char *text = strndup(remote->body, remote->len);

	if (!text)
		return ENOMEM;
	text_wipe(&leg->remote_sdp);
	text_wipe(&leg->local_sdp);
	leg->remote_sdp = text;
	leg->local_sdp = *local;
	*local = NULL;
	return 0;
}

static struct refusal check_answer(struct leg *leg, const struct sdp *offer,
				   const struct sdp *answer)
{
	if (!answer || !sdp_speech(answer))
		return NOT_ACCEPTABLE("the answer has no SDP, or no speech stream");

	struct sdp_media speech = *sdp_speech(answer);
	struct refusal refusal = check_against_ports(leg, answer);

	codecs_keep_common(&speech, sdp_speech(offer));
	if (!refusal.status && !speech.format_count)
		return NOT_ACCEPTABLE("the answer has no codec of the offer");
	return refusal.status ? refusal : protection_take_answer(leg, sdp_speech(offer), &speech);
}

static struct refusal take_answer_text(struct leg *leg, const struct part *text)
{
	struct refusal refusal = REFUSAL_NO_MEMORY;
	struct sdp *offer = NULL;
	struct sdp *answer = NULL;

	if (text)
		sdp_parse(&answer, text->body, text->len);
	if (leg->offered_sdp && !sdp_parse(&offer, leg->offered_sdp, strlen(leg->offered_sdp)))
		refusal = check_answer(leg, offer, answer);
	if (!refusal.status && put_in_force(leg, &leg->offered_sdp, text) != 0)
		refusal = REFUSAL_NO_MEMORY;
	if (!refusal.status && !sdp_floor(answer))
		leg->call->floor_control = false;
	sdp_free(offer);
	sdp_free(answer);
	return refusal;
}

static struct refusal take_early_session(struct leg *leg, const struct early_session *early)
{
	struct sdp *ours = NULL;

	if (early->local_sdp) {
		text_wipe(&leg->offered_sdp);
		leg->offered_sdp = strdup(early->local_sdp);
		if (!sdp_parse(&ours, early->local_sdp, strlen(early->local_sdp)))
			leg->sdp_version = ours->version;
		sdp_free(ours);
	}
	return take_answer_text(
		leg, &(struct part){ .body = early->remote_sdp, .len = strlen(early->remote_sdp) });
}

/* Only the SDP matters here, so a fault in another part is no reason to drop the call. */
struct refusal offer_take_answer(struct leg *leg, const struct message *message)
{
	const struct early_session *early =
		message_status(message) ? dialog_early_session(leg->dialog, message) : NULL;
	struct parts parts;
	const struct part *text =
		message_parts(message, &parts) ? NULL : multipart_find(&parts, TYPE_SDP);

	/*
	 * A provisional response may have had the only answer (RFC 3262 5), and an UPDATE outdates
	 * whatever the 2xx repeats of it (RFC 6337 3.1.1).
	 */
	if (early && (!text || early->local_sdp))
		return take_early_session(leg, early);
	return take_answer_text(leg, text);
}

static int write_answer(char **text, struct leg *leg, struct draft *draft, const struct sdp *offer,
			struct answer_options options)
{
	const struct sdp_media *offered = sdp_speech(offer);
	struct sdp_media *speech = &draft->speech;
	struct agreement agreed;

	codecs_keep_common(speech, offered);
	if (!speech->format_count)
		return EINVAL;
	speech->feedback = offered->feedback;
	speech->direction = sdp_direction_of(
		sdp_receives(offered) &&
			(speech->direction == SDP_SENDRECV || speech->direction == SDP_SENDONLY),
		sdp_sends(offered) &&
			(speech->direction == SDP_SENDRECV || speech->direction == SDP_RECVONLY));
	if (draft->has_floor && sdp_floor(offer))
		draft->floor = floor_line_answer(leg, offer, draft->floor_line, options);

	int err = agreement_open(&agreed, leg);

	if (!err) {
		protection_note_offer(leg->call, offer);
		protection_write_answer(leg, &agreed, offer, speech);
		err = write_draft(text, leg, draft, offer);
	}
	agreement_close(&agreed);
	return err;
}

int offer_answer(struct leg *leg, const struct bodies *offer, struct answer_options options)
{
	struct agreement other;
	struct draft draft;
	char *text = NULL;
	int err = draft_from_other(&draft, leg, &other, options.other_has_answered);

	if (!err)
		err = write_answer(&text, leg, &draft, offer->sdp, options);
	if (!err)
		err = put_in_force(leg, &text, offer->sdp_part);
	text_wipe(&text);
	agreement_close(&other);
	return err;
}

/* It is held to what a first answer may say, since nothing is agreed with the caller yet. */
static struct refusal check_early_offer(struct leg *branch, const struct agreement *agreed,
					const struct sdp *offer)
{
	if (!sdp_speech(offer))
		return NOT_ACCEPTABLE("the offer has no speech stream");
	if (sdp_key_mgmt(offer, sdp_speech(offer)))
		return NOT_ACCEPTABLE("the offer brings a key before the call is answered");

	struct refusal refusal = check_answer(branch, agreed->local, agreed->remote);

	if (!refusal.status)
		refusal = check_against_ports(branch, offer);
	return refusal.status ? refusal : protection_check_change(branch, agreed, offer);
}

struct refusal offer_answer_early(const struct leg *leg, struct early_session *early,
				  const struct bodies *offer)
{
	struct leg unanswered = *leg;
	struct leg branch = *leg; /* as it would be if this early dialog were confirmed */
	struct refusal refusal = NOT_ACCEPTABLE("the early answer is of no use");
	char *theirs = strndup(offer->sdp_part->body, offer->sdp_part->len);
	char *ours = NULL;
	struct sdp *offered = NULL;
	struct agreement agreed;
	struct draft draft;

	branch.local_sdp = early->local_sdp ? early->local_sdp : leg->offered_sdp;
	branch.remote_sdp = early->remote_sdp;
	if (agreement_open(&agreed, &branch) == 0)
		refusal = check_early_offer(&unanswered, &agreed, offer->sdp);
	if (!theirs || sdp_parse(&offered, leg->offered_sdp, strlen(leg->offered_sdp)))
		refusal = REFUSAL_NO_MEMORY;
	if (!refusal.status) {
		branch.audio = unanswered.audio;
		branch.sdp_version = agreed.local->version;
		draft_from(&draft, &branch, offered, false);
		if (write_answer(&ours, &branch, &draft, offer->sdp, (struct answer_options){ 0 }))
			refusal = NOT_ACCEPTABLE("the offer has no codec of the INVITE");
	}
	if (refusal.status) {
		text_wipe(&ours);
		text_wipe(&theirs);
	} else {
		text_wipe(&early->local_sdp);
		text_wipe(&early->remote_sdp);
		early->local_sdp = ours;
		early->remote_sdp = theirs;
	}
	sdp_free(offered);
	agreement_close(&agreed);
	return refusal;
}

int offer_add_grant(struct leg *leg)
{
	struct agreement agreed;
	int err = agreement_open(&agreed, leg);

	if (!err && agreed.our_floor && agreed.their_floor->floor.granted) {
		sdp_floor(agreed.local)->floor.granted = true;
		err = write_text(&leg->local_sdp, agreed.local);
	}
	agreement_close(&agreed);
	return err;
}
