/* From a frame to a message that the layers above can rely on, by sofia-sip's parser. */
#ifndef LIB_SIP_PARSER_H
#define LIB_SIP_PARSER_H

#include "lib/sip/framing.h"
#include "lib/sip/message.h"

#define PARSER_PHRASE_SIZE 64

struct sip_parser;

/* How a malformed request is to be answered. */
struct parser_refusal {
	int status; /* 0: not at all */
	char phrase[PARSER_PHRASE_SIZE];
};

int parser_new(struct sip_parser **parserp);
void parser_free(struct sip_parser *parser);

/*
 * True for a message with Via, From, To, Call-ID and CSeq, and no header that is wrong and matters.
 * Each fault is logged. message_free follows in both cases.
 */
bool parser_read(const struct sip_parser *parser, const struct frame *frame,
		 const struct hop *source, struct message *message, struct parser_refusal *refusal);

#endif
