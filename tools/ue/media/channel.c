#include "tools/ue/media/channel.h"

#include <string.h>

static int set_key(struct channel_direction *current, const struct crypto_key *key,
		   enum crypto_direction direction)
{
	struct crypto_session *session;
	int err;

	if (key->suite == CRYPTO_NONE || crypto_key_equal(&current->key, key))
		return 0;
	if ((err = crypto_session_new(&session, key, direction)) != 0)
		return err;
	crypto_session_free(current->session);
	*current = (struct channel_direction){ *key, session };
	return 0;
}

int channel_connect(struct ue_channel *channel, const struct addr *peer,
		    const struct key_pair *keys)
{
	int err = set_key(&channel->send, &keys->send, CRYPTO_SEND);

	if (!err)
		err = set_key(&channel->receive, &keys->receive, CRYPTO_RECEIVE);
	if (!err)
		channel->peer = *peer;
	return err;
}

void channel_close(struct ue_channel *channel)
{
	udp_close(&channel->udp);
	crypto_session_free(channel->send.session);
	crypto_session_free(channel->receive.session);
	explicit_bzero(channel, sizeof(*channel));
}

static int seal(struct ue_channel *channel, struct ue_packet *packet)
{
	if (!channel->send.session)
		return 0;
	if (!channel->srtcp_index)
		return crypto_seal_rtp(channel->send.session, packet->data, &packet->len);
	return crypto_seal_rtcp_at(channel->send.session, packet->data, &packet->len,
				   ++*channel->srtcp_index);
}

void channel_send(struct ue_channel *channel, struct ue_packet *packet)
{
	if (addr_port(&channel->peer) && !addr_is_wildcard(&channel->peer) &&
	    seal(channel, packet) == 0)
		udp_send_to(&channel->udp, &channel->peer, packet->data, packet->len);
}

static int unseal(struct ue_channel *channel, struct ue_packet *packet)
{
	if (!channel->receive.session)
		return 0;
	if (!channel->srtcp_index)
		return crypto_open_rtp(channel->receive.session, packet->data, &packet->len);
	return crypto_open_rtcp(channel->receive.session, packet->data, &packet->len);
}

bool channel_receive(struct ue_channel *channel, struct ue_packet *packet)
{
	struct addr from;
	ssize_t len = udp_receive(&channel->udp, packet->data, PACKET_MAX, &from);

	if (len < 0)
		return false;
	packet->len = len;
	if (addr_equal(&from, &channel->peer) && unseal(channel, packet) == 0)
		return true;
	channel->dropped++;
	return false;
}
