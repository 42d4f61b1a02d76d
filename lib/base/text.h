/* Bounded string helpers. */
#ifndef LIB_BASE_TEXT_H
#define LIB_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/util.h"

/* Both always terminate out, and return false when the text was cut short. NULL copies as "". */
bool text_copy(char *out, size_t size, const char *text);
bool text_format(char *out, size_t size, const char *format, ...) PRINTF_LIKE(3, 4);

/* Frees *slot and puts a copy of text (or NULL) there. ENOMEM leaves it as it was. */
int text_replace(char **slot, const char *text);

/* Frees a text that may hold keys, and sets *slot to NULL. */
void text_wipe(char **slot);

/* Decimal digits only, the whole of text[0..len), at most max. */
bool text_to_uint(const char *text, size_t len, uint64_t max, uint64_t *value);

/* True, yes or on, and false, no or off, in any case. False if it is none of them. */
bool text_to_bool(const char *text, bool *value);

/* Lower-case hexadecimal. out holds 2 * len + 1 characters. */
void text_to_hex(char *out, const void *bytes, size_t len);
/* True only if text is exactly 2 * len hexadecimal digits. */
bool text_from_hex(void *out, size_t len, const char *text);

/* The length of the well-formed UTF-8 character at the start of text[0..len), or 0. */
size_t text_utf8_char_len(const char *text, size_t len);

#endif
