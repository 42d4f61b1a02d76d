#include "server/sip/listeners.h"

static const struct capabilities capabilities = {
	.allow = "INVITE, ACK, CANCEL, BYE, UPDATE, PRACK, INFO, OPTIONS, REGISTER, PUBLISH, "
		 "SUBSCRIBE, NOTIFY, MESSAGE",
	.supported = "100rel, timer, tdialog, norefersub, answermode, 199",
	.also_understood = "recipient-list-invite, pref, resource-priority",
	.accept = TYPE_SDP ", multipart/mixed, " TYPE_MCPTT_INFO ", " TYPE_RESOURCE_LISTS,
};

struct stack_settings listeners_stack_settings(const struct config_sip *config,
					       struct descriptor_budget *descriptors)
{
	return (struct stack_settings){
		.transport = { .max_message_bytes = config->max_message_bytes,
			       .descriptors = descriptors,
			       .message_timeout_ms = config->tcp_message_timeout_ms,
			       .idle_ms = config->tcp_idle_ms,
			       .dscp = config->dscp },
		.transaction = { .t1_ms = config->t1_ms, .udp_mtu_bytes = config->udp_mtu_bytes },
		.capabilities = capabilities,
	};
}

int listeners_open(struct stack *stack, const struct config_sip *config, struct buf *error)
{
	for (size_t i = 0; i < config->listen.count; i++) {
		const struct config_listener *wanted = &config->listen.items[i];
		char text[ADDR_TEXT_SIZE];
		int err = transports_listen(
			stack_transports(stack), wanted->transport, &wanted->addr,
			addr_list_find(&config->advertised_address, addr_family(&wanted->addr)));

		if (err) {
			buf_printf(
				error,
				"sip.listen[%zu]: cannot listen on %s:%s: %s; expected an address "
				"of this machine and a free port",
				i, transport_names[wanted->transport],
				addr_format(&wanted->addr, text), strerror(err));
			return err;
		}
	}
	return 0;
}
