#include "tests/unit/sip_rig.h"

struct sip_rig sip_rig;

static void note(const char *direction, struct span event)
{
	buf_printf(&sip_rig.events, "%s%s%.*s", sip_rig.events.len ? " " : "", direction,
		   (int)event.len, event.data);
}

static int send_text(void *arg UNUSED, const struct hop *hop, struct span text,
		     uint64_t *connection)
{
	*connection = hop->transport != TRANSPORT_UDP;
	if (sip_rig.send_error)
		return sip_rig.send_error;
	buf_free(&sip_rig.last_sent);
	buf_add(&sip_rig.last_sent, text.data, text.len);
	sip_rig.last_hop = *hop;
	span_skip(&text, "SIP/2.0 ");
	note(">", span_cut(&text, ' '));
	return 0;
}

static bool is_connected(void *arg UNUSED, const struct hop *hop UNUSED)
{
	return sip_rig.connected;
}

static bool sent_by(void *arg UNUSED, const struct hop *hop, char out[ADDR_TEXT_SIZE])
{
	text_format(out, ADDR_TEXT_SIZE, "192.0.2.1:%d", 5060 + hop->transport);
	return hop->transport != TRANSPORT_TLS;
}

static void wake_at(void *arg UNUSED, int64_t at_ms)
{
	sip_rig.wake_ms = at_ms;
}

static void notify(struct transaction_user *user UNUSED, const struct message *message)
{
	char event[64] = "nothing";

	if (message && message_status(message))
		text_format(event, sizeof(event), "%d%s", message_status(message),
			    message_is_local(message) ? "-local" : "");
	else if (message)
		text_copy(event, sizeof(event), message_method_name(message));
	note("<", span_of(event));
}

int sip_rig_set_up(void **state UNUSED)
{
	static const struct transaction_io io = { send_text, is_connected, sent_by, wake_at };

	memset(&sip_rig, 0, sizeof(sip_rig));
	sip_rig.user.notify = notify;
	sip_rig.wake_ms = NEVER;
	return hop_parse(&sip_rig.peer, "udp:192.0.2.9:5070") || parser_new(&sip_rig.parser) ||
	       transactions_new(&sip_rig.layer, &(struct transaction_settings){ T1, MTU }, &io,
				NULL);
}

int sip_rig_tear_down(void **state UNUSED)
{
	transactions_free(sip_rig.layer);
	message_free(&sip_rig.request);
	parser_free(sip_rig.parser);
	buf_free(&sip_rig.events);
	buf_free(&sip_rig.last_sent);
	return 0;
}

void use_tcp(void)
{
	sip_rig.peer.transport = TRANSPORT_TCP;
}

void advance_clock(int64_t ms)
{
	int64_t until_ms = sip_rig.now_ms + ms;

	while (sip_rig.wake_ms <= until_ms) {
		sip_rig.now_ms = sip_rig.wake_ms;
		sip_rig.wake_ms = NEVER;
		transactions_expire(sip_rig.layer, sip_rig.now_ms);
	}
	sip_rig.now_ms = until_ms;
}

size_t held(void)
{
	return transactions_client_count(sip_rig.layer) + transactions_server_count(sip_rig.layer);
}

void parse(struct message *message, const char *text)
{
	struct parser_refusal refusal;
	struct frame frame;

	assert_true(frame_datagram(&frame, span_of(text), 65535));
	assert_true(parser_read(sip_rig.parser, &frame, &sip_rig.peer, message, &refusal));
}

bool take(const char *text)
{
	struct message message;

	parse(&message, text);

	bool taken = transactions_take(sip_rig.layer, &message, sip_rig.now_ms);

	message_free(&message);
	return taken;
}

int64_t assert_repeats_up_to_t2(const char *event)
{
	int64_t waited_ms = 0;

	for (int64_t gap_ms = T1; waited_ms + gap_ms < TIMEOUT;
	     gap_ms = gap_ms < T2 ? 2 * gap_ms : T2) {
		assert_after(gap_ms, event);
		waited_ms += gap_ms;
	}
	return TIMEOUT - waited_ms;
}
