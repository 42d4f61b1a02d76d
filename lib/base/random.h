/* Unpredictable values from the kernel. Safe on any thread. */
#ifndef LIB_BASE_RANDOM_H
#define LIB_BASE_RANDOM_H

#include <stddef.h>
#include <stdint.h>

void random_bytes(void *out, size_t len);
uint32_t random_u32(void);

/* Fills out with size - 1 hexadecimal digits and a NUL. */
void random_token(char *out, size_t size);

#endif
