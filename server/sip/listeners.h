/* The server's SIP stack as its configuration has it. All of server/sip runs on the SIP thread. */
#ifndef SERVER_SIP_LISTENERS_H
#define SERVER_SIP_LISTENERS_H

#include "lib/sip/stack.h"
#include "server/config/config.h"

struct stack_settings listeners_stack_settings(const struct config_sip *config,
					       struct descriptor_budget *descriptors);
/* On failure `error` names the key and the cause. */
int listeners_open(struct stack *stack, const struct config_sip *config, struct buf *error);

#endif
