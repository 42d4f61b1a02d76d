/* Logs a traced call's or user's messages, with secrets masked. Without a label, nothing. */
#ifndef LIB_SIP_TRACE_H
#define LIB_SIP_TRACE_H

#include "lib/sip/message.h"
#include "lib/wire/span.h"

/* The label is a call's id or a user's URI. */
void trace_sent(const char *label, struct span text);
void trace_received(const char *label, const struct message *message);

#endif
