/* The text of the messages that we send. A failure shows in out->failed. */
#ifndef LIB_SIP_WRITER_H
#define LIB_SIP_WRITER_H

#include "lib/sip/message.h"
#include "lib/wire/span.h"

/* A request without its Via. Tags and routes may be NULL. */
struct request_head {
	const char *method;
	const char *uri;
	const char *routes; /* the value of a Route header */
	const char *from, *from_tag;
	const char *to, *to_tag;
	const char *call_id;
	uint32_t cseq;
	unsigned max_forwards;
};

struct via {
	enum transport transport;
	char sent_by[ADDR_TEXT_SIZE];
	const char *branch;
};

/* In each, content may be NULL. */
void writer_add_request(struct buf *out, const struct request_head *head, const struct via *via,
			const struct content *content);
/* RFC 3261 8.2.6. `tag` goes into a To that has none. Without a phrase it has the usual one. */
void writer_add_response(struct buf *out, const struct message *request, int status,
			 const char *phrase, const char *tag, const struct content *content);
/* The headers of the content, and then the body with its type and length. */
void writer_add_content(struct buf *out, const struct content *content);
/* Each header of a parsed list, on a line of its own. Takes NULL. */
void writer_add_headers(struct buf *out, const void *header);

/* These take what writer_add_request wrote. */
void writer_add_with_other_via(struct buf *out, struct span request, const struct via *via);
/* The lines of an INVITE before CSeq, which are all that the next two need. */
struct span writer_invite_prefix(struct span invite);
/* RFC 3261 9.1 */
void writer_add_cancel(struct buf *out, struct span prefix, uint32_t cseq,
		       const struct content *content);
/* RFC 3261 17.1.1.3 */
void writer_add_failure_ack(struct buf *out, struct span prefix, const struct message *response);

#endif
