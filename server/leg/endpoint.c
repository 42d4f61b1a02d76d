/* A leg's endpoint in the media plane: what it is told, and what it reports back. */
#include <string.h>

#include "lib/base/text.h"
#include "server/leg/leg_private.h"
#include "server/leg/sdp/protection.h"

static int family_of_contact(const char *uri)
{
	const char *host = strchr(uri, '@');

	host = host ? host : strchr(uri, ':');
	if (!host)
		return AF_UNSPEC;
	if (*++host == '[')
		return AF_INET6;
	return strspn(host, "0123456789.") == strcspn(host, ":;?") ? AF_INET : AF_UNSPEC;
}

static int family_of_sip(const struct leg *leg, const struct db_binding *binding,
			 const struct message *invite)
{
	char domain[URI_SIZE];

	if (!binding)
		return invite ? addr_family(&invite->source.addr)
			      : destination_partner_family(leg->context,
							   uri_host(domain, leg->user));

	int family =
		leg->peer == PEER_BEHIND_CORE ? family_of_contact(binding->contact) : AF_UNSPEC;

	return family ? family : addr_family(&binding->source);
}

/* A peer that has sent no SDP yet is taken to have media where it has SIP. */
void leg_choose_family(struct leg *leg, const struct sdp *offer, const struct db_binding *binding,
		       const struct message *invite)
{
	if (offer && !addr_is_wildcard(&sdp_speech(offer)->address)) {
		leg->media.family = addr_family(&sdp_speech(offer)->address);
		return;
	}

	int family = family_of_sip(leg, binding, invite);

	leg->media.family =
		addr_list_find(&leg->context->config.media.address, family) ? family : AF_UNSPEC;
}

static void on_checkpoint(void *owner, const struct endpoint_checkpoint *checkpoint)
{
	struct leg *leg = owner;

	leg->media.checkpoint = *checkpoint;
	leg->is_unsaved = true;
}

static void on_revoke_ignored(void *owner)
{
	leg_fail(owner, LEG_END_REVOKE_IGNORED);
}

static void on_request_result(void *owner, enum floor_result result)
{
	struct leg *leg = owner;

	leg->media.floor_granted = result == FLOOR_RESULT_GRANTED;
}

struct endpoint_params leg_endpoint_params(struct leg *leg)
{
	static const struct endpoint_events events = {
		.checkpoint = on_checkpoint,
		.revoke_ignored = on_revoke_ignored,
		.request_result = on_request_result,
	};
	const struct media_local *ports = &leg->sdp.ports;

	return (struct endpoint_params){ .family = leg->media.family,
					 .reopen = addr_is_set(&ports->rtp) ? ports : NULL,
					 .events = &events,
					 .owner = leg };
}

void leg_set_endpoint(struct leg *leg, struct endpoint *endpoint)
{
	leg->media.endpoint = endpoint;
	leg->sdp.ports = *endpoint_local(endpoint);
}

static void describe_floor(struct endpoint_config *config, const struct agreement *agreed)
{
	const struct sdp_floor *ours = &agreed->our_floor->floor;
	const struct sdp_floor *theirs = &agreed->their_floor->floor;

	config->remote[MEDIA_FLOOR] = agreed->their_floor->address;
	config->user.queueing = ours->queueing && theirs->queueing;
	config->user.has_priority = ours->has_priority && theirs->has_priority;
	config->user.max_priority =
		ours->priority < theirs->priority ? ours->priority : theirs->priority;
	if (ours->has_ssrc)
		config->user.audio_ssrc = ours->ssrc;
	if (theirs->has_floor_ssrc)
		config->send_ssrc = theirs->floor_ssrc;
	if (theirs->has_floor_ssrc && ours->has_floor_ssrc)
		config->expect_ssrc = ours->floor_ssrc;
}

void leg_describe_endpoint(const struct leg *leg, const struct agreement *agreed,
			   struct endpoint_config *config)
{
	const struct sdp_media *theirs = agreed->their_speech;

	*config = (struct endpoint_config){
		.remote = { [MEDIA_RTP] = theirs->address,
			    [MEDIA_RTCP] = sdp_rtcp_address(theirs) },
		.may_send = agreement_peer_sends(agreed),
		.may_receive = agreement_peer_receives(agreed),
		.end_to_end = leg->sdp.audio == AUDIO_END_TO_END,
		.user.audio_ssrc = theirs->has_ssrc ? theirs->ssrc : 0,
		.keys = { .control = leg->control.key,
			  .control_epoch = leg->control.epoch,
			  .control_upper_half = leg->control.upper_half },
		.target_refreshes = leg->target_refreshes,
		.sip_source = dialog_flow(leg->dialog)->addr,
	};
	text_copy(config->mcptt_id, sizeof(config->mcptt_id), leg->user);
	if (leg->sdp.floor_control && agreed->our_floor)
		describe_floor(config, agreed);
	protection_sdes_keys(&leg->sdp, agreed, &config->keys);
}

int leg_configure_endpoint(struct leg *leg, struct bridge *bridge, struct attach_params params,
			   const struct endpoint_config *config)
{
	if (leg->media.is_attached)
		return endpoint_update(leg->media.endpoint, config);
	if (!leg->sdp.floor_control)
		endpoint_drop_floor_port(leg->media.endpoint);
	params.restores = leg->media.restores;
	params.checkpoint = params.restores ? &leg->media.checkpoint : NULL;

	int err = endpoint_attach(leg->media.endpoint, bridge, &params, config);

	leg->media.is_attached = !err;
	return err;
}

int leg_request_floor(struct leg *leg)
{
	leg->media.floor_granted = false;
	return endpoint_request_floor(leg->media.endpoint);
}

static void on_closed(void *argument, const struct endpoint_counts *counts)
{
	struct leg *leg = argument;

	leg->media.counts = *counts;
}

void leg_close_endpoint(struct leg *leg, bool with_bridge)
{
	if (!leg->media.endpoint)
		return;
	leg->media.counts = endpoint_counts(leg->media.endpoint);
	endpoint_close(leg->media.endpoint, with_bridge ? on_closed : NULL, leg);
	leg->media.endpoint = NULL;
	leg->media.is_attached = false;
}
