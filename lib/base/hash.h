/* Quick hashes for spreading and naming. They are no defence against anyone. */
#ifndef LIB_BASE_HASH_H
#define LIB_BASE_HASH_H

#include <stddef.h>
#include <stdint.h>

static inline uint64_t hash_number(uint64_t hash, uint64_t number)
{
	for (int round = 0; round < 2; round++) {
		hash = (hash ^ number) * UINT64_C(0x9e3779b97f4a7c15);
		hash ^= hash >> 32;
		number = 1;
	}
	return hash;
}

static inline uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++)
		hash = hash_number(hash, ((const uint8_t *)bytes)[i]);
	return hash;
}

#endif
