/* Gives a message to a client or a server transaction. */
#include "lib/sip/transaction_private.h"

bool transactions_take(struct transactions *layer, const struct message *message, int64_t now_ms)
{
	return message_status(message) ? client_take_response(layer, message, now_ms)
				       : server_take_request(layer, message, now_ms);
}
