/* Small macros that every layer uses. */
#ifndef LIB_BASE_UTIL_H
#define LIB_BASE_UTIL_H

#include <stddef.h>

#define ARRAY_LEN(array) (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#define PRINTF_LIKE(format_at, arguments_at)                                                       \
	__attribute__((format(printf, format_at, arguments_at)))
#define UNUSED __attribute__((unused))

#define CACHE_LINE 64

/* Only a hint to the processor, so the memory need not exist. */
static inline void prefetch(const void *start, size_t len)
{
	for (size_t at = 0; at < len; at += CACHE_LINE)
		__builtin_prefetch((const char *)start + at);
}

#endif
