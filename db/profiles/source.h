/* Identifies the file that the stored users, or the stored groups, come from. */
#ifndef DB_PROFILES_SOURCE_H
#define DB_PROFILES_SOURCE_H

#include <stdbool.h>
#include <stdint.h>

#define USERS_DIGEST_SIZE 32

/* SHA-256 over the file's bytes and what else decides the rows. False if it cannot be read. */
bool users_source_digest(const char *path, const char *realm, uint8_t digest[USERS_DIGEST_SIZE]);

/* What a change does to a stored digest. */
struct source_change {
	bool is_set; /* otherwise the stored one stays */
	bool has_digest;
	uint8_t digest[USERS_DIGEST_SIZE];
};

/* Call it before the file is read, and source_confirm after. */
void source_note(struct source_change *source, const char *path, const char *realm);
void source_confirm(struct source_change *source, const char *path, const char *realm);

#endif
