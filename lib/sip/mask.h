#ifndef LIB_SIP_MASK_H
#define LIB_SIP_MASK_H

#include "lib/base/buf.h"

/* Appends a SIP message to out with its credentials, tokens and keys replaced by "***". */
void mask_secrets(struct buf *out, const char *message, size_t len);

#endif
