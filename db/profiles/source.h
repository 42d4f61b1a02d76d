/* Identifies the users file that the stored profiles come from. */
#ifndef DB_PROFILES_SOURCE_H
#define DB_PROFILES_SOURCE_H

#include <stdbool.h>
#include <stdint.h>

#define USERS_DIGEST_SIZE 32

/* SHA-256 over the file's bytes and what else decides the rows. False if it cannot be read. */
bool users_source_digest(const char *path, const char *realm, uint8_t digest[USERS_DIGEST_SIZE]);

#endif
