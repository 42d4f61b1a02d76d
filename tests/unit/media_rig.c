#include "tests/unit/media_rig.h"

#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/text.h"
#include "lib/base/util.h"

#define FIRST_PORT 28000 /* the largest range ends below the ephemeral ports */
#define PATIENCE_MS 20000
#define HOUR_MS 3600000

struct media_rig media_rig;

static void await_readable(int fd)
{
	assert_int_equal(poll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, PATIENCE_MS), 1);
}

void rig_await(const unsigned *counter, unsigned value)
{
	while (*counter < value) {
		await_readable(mailbox_fd(media_rig.mailbox));
		mailbox_deliver(media_rig.mailbox);
	}
}

/* A loopback address of the process's own, so that tests can run side by side. */
static int set_up(unsigned ports)
{
	struct media_rig *rig = &media_rig;
	unsigned pid = (unsigned)getpid();
	char host[ADDR_TEXT_SIZE];

	*rig = (struct media_rig){ .descriptors.shared = 1000 + ports };
	text_format(host, sizeof(host), "127.%u.%u.%u:1", 128 + (pid >> 16 & 63), pid >> 8 & 255,
		    pid & 255);
	assert_int_equal(addr_parse(&rig->host, host), 0);
	addr_set_port(&rig->host, 0);
	assert_int_equal(mailbox_new(&rig->mailbox), 0);
	return media_new(&rig->media,
			 &(struct media_settings){ .addresses = &rig->host,
						   .address_count = 1,
						   .port_min = FIRST_PORT,
						   .port_max = (uint16_t)(FIRST_PORT + ports - 1),
						   .threads = 2,
						   .max_calls = RIG_MAX_CALLS,
						   .descriptors = &rig->descriptors },
			 rig->mailbox);
}

int media_rig_setup(UNUSED void **state)
{
	return set_up(RIG_PORTS);
}

int media_rig_setup_large(UNUSED void **state)
{
	return set_up(4 * RIG_PARTIES_MAX);
}

int media_rig_teardown(UNUSED void **state)
{
	struct media_rig *rig = &media_rig;

	for (size_t i = 0; i < rig->call_count; i++)
		rig_call_close(&rig->calls[i]);
	for (size_t i = 0; i < rig->party_count; i++)
		rig_party_close(&rig->parties[i]);
	media_free(rig->media);
	mailbox_free(rig->mailbox);
	assert_int_equal(rig->descriptors.sockets, 0);
	for (size_t i = 0; i < rig->call_count; i++)
		assert_int_equal(rig->calls[i].closes, 1);
	for (size_t i = 0; i < rig->party_count; i++) {
		struct rig_party *party = &rig->parties[i];

		assert_int_equal(party->closes, 1);
		crypto_session_free(party->sealer);
		crypto_session_free(party->opener);
		for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
			close(party->fds[kind]);
	}
	return 0;
}

struct media_stats rig_stats(void)
{
	struct media_stats stats;

	media_stats(media_rig.media, &stats);
	return stats;
}

static void on_checkpointed(void *owner)
{
	((struct rig_call *)owner)->checkpoints++;
}

static void on_confirmed(void *owner)
{
	((struct rig_call *)owner)->confirms++;
}

static void on_bridge_closed(void *argument, const struct bridge_counts *counts)
{
	struct rig_call *call = argument;

	call->closes++;
	call->counts = *counts;
}

/* No floor timer runs out, however slow the machine. */
struct rig_call *rig_call_open(void)
{
	static const struct bridge_events events = { .checkpointed = on_checkpointed,
						     .confirmed = on_confirmed };

	assert_true(media_rig.call_count < ARRAY_LEN(media_rig.calls));

	struct rig_call *call = &media_rig.calls[media_rig.call_count++];
	struct bridge_params params = {
		.log_id = "test", .floor = FLOOR_SETTINGS_DEFAULT, .events = &events, .owner = call
	};
	struct floor_settings *floor = &params.floor;

	floor->t1_ms = floor->t2_ms = floor->t3_ms = floor->t7_ms = floor->t8_ms = HOUR_MS;
	floor->t20_ms = floor->override_grace_ms = HOUR_MS;
	assert_int_equal(bridge_open(&call->bridge, media_rig.media, &params), 0);
	return call;
}

void rig_call_start(struct rig_call *call, enum media_mode mode, const struct rig_party *holder)
{
	struct bridge_start start = { .mode = mode, .holder = holder ? holder->endpoint : NULL };

	assert_int_equal(bridge_start(call->bridge, &start, &(struct bridge_config){ 0 }), 0);
	rig_call_confirm(call);
}

void rig_call_confirm(struct rig_call *call)
{
	assert_int_equal(bridge_confirm(call->bridge), 0);
	rig_await(&call->confirms, call->confirms + 1);
}

void rig_call_close(struct rig_call *call)
{
	if (call->bridge)
		bridge_close(call->bridge, on_bridge_closed, call);
	call->bridge = NULL;
}

static void on_checkpoint(void *owner, const struct endpoint_checkpoint *checkpoint)
{
	struct rig_party *party = owner;

	party->checkpoints++;
	party->checkpoint = *checkpoint;
}

static void on_request_result(void *owner, enum floor_result result)
{
	struct rig_party *party = owner;

	party->results++;
	party->result = result;
}

static void on_endpoint_closed(void *argument, const struct endpoint_counts *counts)
{
	struct rig_party *party = argument;

	party->closes++;
	party->counts = *counts;
}

static struct addr open_socket(int *fdp)
{
	struct addr address = media_rig.host;
	socklen_t len = addr_len(&address);

	*fdp = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0);
	assert_int_equal(bind(*fdp, &address.sa, len), 0);
	assert_int_equal(getsockname(*fdp, &address.sa, &len), 0);
	return address;
}

struct rig_party *rig_party_open(uint8_t payload_type, const struct media_local *reopen)
{
	static const struct endpoint_events events = { .checkpoint = on_checkpoint,
						       .request_result = on_request_result };

	assert_true(media_rig.party_count < ARRAY_LEN(media_rig.parties));

	unsigned number = (unsigned)media_rig.party_count++;
	struct rig_party *party = &media_rig.parties[number];
	struct endpoint_config *config = &party->config;
	struct endpoint_params params = { .reopen = reopen, .events = &events, .owner = party };
	struct endpoint_request request = {
		.params = &params, .count = 1, .floor_ports = true, .learn_addresses = true
	};

	assert_int_equal(endpoint_open(&party->endpoint, media_rig.media, &request), 0);
	party->local = *endpoint_local(party->endpoint);
	party->payload_type = payload_type;
	party->ssrc = 0x1000 + number;
	config->may_send = config->may_receive = config->user.queueing = true;
	text_format(config->mcptt_id, sizeof(config->mcptt_id), "sip:user%u@example.org", number);
	memset(&config->payload_types, MEDIA_NO_PAYLOAD_TYPE, sizeof(config->payload_types));
	config->payload_types.inbound[payload_type] = BRIDGE_SPEECH;
	config->payload_types.outbound[BRIDGE_SPEECH] = payload_type;
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
		config->remote[kind] = open_socket(&party->fds[kind]);
	return party;
}

void rig_party_use_sdes(struct rig_party *party)
{
	struct media_keys *keys = &party->config.keys;

	keys->audio_receive = sample_key(CRYPTO_AEAD_AES_128_GCM, (uint8_t)(4 * party->ssrc + 1));
	keys->audio_send = sample_key(CRYPTO_AEAD_AES_128_GCM, (uint8_t)(4 * party->ssrc + 3));
	assert_int_equal(crypto_session_new(&party->sealer, &keys->audio_receive, CRYPTO_SEND), 0);
	assert_int_equal(crypto_session_new(&party->opener, &keys->audio_send, CRYPTO_RECEIVE), 0);
}

void rig_party_attach(struct rig_party *party, struct rig_call *call)
{
	struct attach_params params = { .label = "member",
					.number = (unsigned)(party - media_rig.parties) };

	assert_int_equal(endpoint_attach(party->endpoint, call->bridge, &params, &party->config),
			 0);
}

void rig_party_close(struct rig_party *party)
{
	if (party->endpoint)
		endpoint_close(party->endpoint, on_endpoint_closed, party);
	party->endpoint = NULL;
}

struct addr rig_party_move(struct rig_party *party, enum media_channel kind)
{
	int old = party->fds[kind];
	struct addr address = open_socket(&party->fds[kind]);

	close(old);
	return address;
}

void rig_party_send(const struct rig_party *party, enum media_channel kind, struct sample packet)
{
	struct addr to = kind == MEDIA_FLOOR ? party->local.floor : party->local.rtp;

	if (kind == MEDIA_RTCP)
		addr_set_port(&to, addr_port(&to) + 1);
	if (party->sealer && kind != MEDIA_FLOOR)
		assert_int_equal((kind == MEDIA_RTP ? crypto_seal_rtp : crypto_seal_rtcp)(
					 party->sealer, packet.data, &packet.len),
				 0);
	assert_int_equal(
		sendto(party->fds[kind], packet.data, packet.len, 0, &to.sa, addr_len(&to)),
		packet.len);
}

void rig_party_send_floor(const struct rig_party *party, enum floor_type type)
{
	struct floor_msg msg = { .type = type, .sender_ssrc = party->ssrc };
	struct sample packet;

	packet.len = floor_msg_write(&msg, packet.data, sizeof(packet.data));
	rig_party_send(party, MEDIA_FLOOR, packet);
}

/* Its payload says who sent it and which packet it is, for SDES may change the header. */
static struct sample latest_speech(const struct rig_party *talker)
{
	struct sample packet = sample_rtp(talker->ssrc, talker->sequence);

	rtp_set_payload_type(packet.data, talker->payload_type);
	packet.data[packet.len++] = (uint8_t)talker->ssrc;
	packet.data[packet.len++] = (uint8_t)talker->sequence;
	return packet;
}

void rig_party_speak(struct rig_party *party)
{
	party->sequence++;
	rig_party_send(party, MEDIA_RTP, latest_speech(party));
}

struct sample rig_party_receive(const struct rig_party *party, enum media_channel kind)
{
	struct sample packet;

	await_readable(party->fds[kind]);
	packet.len = (size_t)recv(party->fds[kind], packet.data, sizeof(packet.data), 0);
	assert_in_range(packet.len, RTCP_HEADER_LEN, sizeof(packet.data));
	if (party->opener && kind != MEDIA_FLOOR)
		assert_int_equal((kind == MEDIA_RTP ? crypto_open_rtp : crypto_open_rtcp)(
					 party->opener, packet.data, &packet.len),
				 0);
	return packet;
}

struct floor_msg rig_expect_floor(const struct rig_party *party, enum floor_type type)
{
	static struct sample packet;
	struct floor_msg msg;
	size_t used;

	packet = rig_party_receive(party, MEDIA_FLOOR);
	assert_int_equal(floor_msg_parse(&msg, packet.data, packet.len, &used), 0);
	assert_string_equal(floor_type_name(msg.type), floor_type_name(type));
	return msg;
}

void rig_expect_speech(const struct rig_party *listener, const struct rig_party *talker)
{
	struct sample sent = latest_speech(talker);
	struct sample heard = rig_party_receive(listener, MEDIA_RTP);
	struct rtp_header header;

	assert_int_equal(rtp_parse(&header, heard.data, heard.len), 0);
	assert_int_equal(header.payload_type, listener->payload_type);
	assert_int_equal(heard.len, sent.len);
	assert_memory_equal(heard.data + RTP_HEADER_LEN, sent.data + RTP_HEADER_LEN,
			    header.payload_len);
}

void rig_expect_nothing(const struct rig_party *party)
{
	uint8_t octet;

	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
		assert_int_equal(recv(party->fds[kind], &octet, 1, 0), -1);
}
