/* Keys from a lab KMS, for tests. Files are those of sample_files.h. */
#ifndef TESTS_UNIT_LAB_KEYS_H
#define TESTS_UNIT_LAB_KEYS_H

#include "lib/keys/keyring.h"

#define KEYS_PERIOD_MS INT64_C(3600000)
#define KEYS_PERIOD 1113600                         /* the number of the hour that starts at... */
#define KEYS_PERIOD_START_MS INT64_C(1799971200000) /* ...2027-01-15 00:00 UTC */
#define KEYS_NOW_MS (KEYS_PERIOD_START_MS + KEYS_PERIOD_MS / 2)

#define KEYS_SERVER "sip:mcptt@example.org"
#define KEYS_ANA "sip:ana@example.org"
#define KEYS_BEN "sip:ben@example.org"

/* The KMS's file is named like its URI. */
void keys_create_kms(const char *uri, bool base64_identities);
/* Writes the file `name`, with keys for that many periods from KEYS_PERIOD. */
void keys_issue(const char *kms_uri, const char *identity, unsigned periods, const char *name);
struct keyring *keys_load(const char *name);

/* Reads hexadecimal digits, with spaces anywhere between the octets. Returns the length. */
size_t keys_octets(uint8_t *out, size_t size, const char *hex);

#endif
