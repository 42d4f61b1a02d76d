/* What any part may ask of the stack. */
#include "lib/sip/stack_private.h"

struct loop *stack_loop(const struct stack *stack)
{
	return stack->loop;
}

struct transports *stack_transports(const struct stack *stack)
{
	return stack->transports;
}

bool stack_reaches(const struct stack *stack, const struct hop *hop)
{
	return transports_advertised(stack->transports, hop) != NULL;
}

bool stack_is_own_host(const struct stack *stack, const char *host)
{
	struct addr addr;

	return addr_parse_host(&addr, host, 0) == 0 &&
	       transports_is_local(stack->transports, &addr);
}

bool stack_is_listener(const struct stack *stack, const struct addr *addr)
{
	return addr_port(addr) && transports_is_local(stack->transports, addr);
}

struct stack_load stack_load(const struct stack *stack, const struct hop *source)
{
	return (struct stack_load){ .queue = transports_queue(stack->transports, source),
				    .transactions =
					    transactions_server_count(stack->transactions) };
}

void stack_add_capabilities(const struct stack *stack, struct content *content)
{
	content_header(content, "Allow", stack->settings.capabilities.allow);
	content_header(content, "Supported", stack->settings.capabilities.supported);
}
