/* Headers as text, among them those that sofia-sip has no parser for, such as Answer-Mode. */
#ifndef LIB_SIP_HEADERS_H
#define LIB_SIP_HEADERS_H

#include <stdbool.h>
#include <stddef.h>

struct sip_s;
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

#endif
