/* Headers as text, among them those that sofia-sip has no parser for, such as Answer-Mode. */
#ifndef LIB_SIP_HEADERS_H
#define LIB_SIP_HEADERS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <sofia-sip/url.h>

struct addr;
struct sip_s;
struct sip_via_s;
struct su_home_s;

/* The value of the index-th header of that name, or NULL. */
const char *header_find(const struct sip_s *sip, const char *name, size_t index);

/* Whether the value, up to its parameters, is this token in any case. NULL is no token. */
bool header_value_is(const char *value, const char *token);

/*
 * A parsed header's value, allocated from the home (NULL for malloc), or NULL. Use it in place of
 * sip_header_as_string, which leaves a long value's last parameter and its NUL unwritten.
 */
char *header_as_text(struct su_home_s *home, const void *header);
/* The same in place of url_as_string, which crashes without memory. */
char *url_as_text(struct su_home_s *home, const url_t *url);

/* RFC 3261 8.2.7: without state, a repeated request must still get the same tag. Returns out. */
#define STATELESS_TAG_SIZE 17
const char *stateless_tag(char out[STATELESS_TAG_SIZE], const struct sip_s *request);

/* Makes a request's top Via lead to where it came from (RFC 3261 18.2.1, RFC 3581 4). */
void via_note_source(struct su_home_s *home, struct sip_via_s *via, const struct addr *source);
/* That of its sent-by, or else its transport's usual one. */
uint16_t via_port(const struct sip_via_s *via);
/* Where the response to a datagram goes (RFC 3261 18.2.2, RFC 3581 4). */
uint16_t via_response_port(const struct sip_via_s *via, const struct addr *source);

#endif
