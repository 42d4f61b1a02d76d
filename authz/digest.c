#include "authz/digest.h"

#include <endian.h>
#include <errno.h>
#include <openssl/core_names.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/random.h"
#include "lib/base/text.h"

/* Nonces whose counts are kept. A challenge that is never answered takes no slot. */
#define SLOTS 65536
#define WINDOW 64 /* counts may arrive this far out of order */
#define HEX_SIZE (2 * HA1_MAX_SIZE + 1)

/* Sent as hexadecimal. It is signed with a key that lasts as long as the process. */
struct nonce {
	uint64_t serial;
	uint64_t issued_ms; /* from an offset, so as not to tell the machine's uptime */
	uint8_t signature[16];
};

struct slot {
	uint64_t serial; /* an earlier nonce that falls here has been forgotten, and is stale */
	uint64_t seen;   /* bit n: the count highest - n was used */
	uint32_t highest;
};

struct digest {
	char realm[URI_SIZE];
	EVP_MAC_CTX *mac;
	uint64_t last_serial;
	uint64_t time_offset;
	struct ha1_set decoy; /* stands in for an unknown user, who then takes the same path */
	struct slot slots[SLOTS];
};

static EVP_MAC_CTX *new_mac(void)
{
	EVP_MAC *hmac = EVP_MAC_fetch(NULL, "HMAC", NULL);
	EVP_MAC_CTX *mac = hmac ? EVP_MAC_CTX_new(hmac) : NULL;
	OSSL_PARAM parameters[] = { OSSL_PARAM_utf8_string(OSSL_MAC_PARAM_DIGEST, "SHA256", 6),
				    OSSL_PARAM_END };
	uint8_t key[32];

	random_bytes(key, sizeof(key));
	if (mac && !EVP_MAC_init(mac, key, sizeof(key), parameters)) {
		EVP_MAC_CTX_free(mac);
		mac = NULL;
	}
	explicit_bzero(key, sizeof(key));
	EVP_MAC_free(hmac);
	return mac;
}

int digest_new(struct digest **digestp, const char *realm)
{
	struct digest *digest;

	if (strlen(realm) >= URI_SIZE || strpbrk(realm, "\"\\\r\n"))
		return EINVAL;
	if (!(digest = calloc(1, sizeof(*digest))) || !(digest->mac = new_mac())) {
		free(digest);
		return ENOMEM;
	}
	text_copy(digest->realm, sizeof(digest->realm), realm);
	random_bytes(&digest->time_offset, sizeof(digest->time_offset));
	random_bytes(&digest->decoy, sizeof(digest->decoy));
	*digestp = digest;
	return 0;
}

void digest_free(struct digest *digest)
{
	if (digest)
		EVP_MAC_CTX_free(digest->mac);
	free(digest);
}

static bool sign(struct digest *digest, struct nonce *nonce)
{
	uint8_t full[EVP_MAX_MD_SIZE];
	size_t len;

	if (!EVP_MAC_init(digest->mac, NULL, 0, NULL) ||
	    !EVP_MAC_update(digest->mac, (uint8_t *)nonce, offsetof(struct nonce, signature)) ||
	    !EVP_MAC_final(digest->mac, full, &len, sizeof(full)))
		return false;
	memcpy(nonce->signature, full, sizeof(nonce->signature));
	return true;
}

const char *digest_challenge(struct digest *digest, enum digest_algorithm algorithm, bool stale,
			     int64_t now_ms, char out[DIGEST_CHALLENGE_SIZE])
{
	struct nonce nonce = { .serial = ++digest->last_serial,
			       .issued_ms = (uint64_t)now_ms + digest->time_offset };
	char text[2 * sizeof(nonce) + 1];

	sign(digest, &nonce); /* if that fails, the nonce turns out stale */
	text_to_hex(text, &nonce, sizeof(nonce));
	text_format(out, DIGEST_CHALLENGE_SIZE,
		    "Digest realm=\"%s\", nonce=\"%s\", algorithm=%s, qop=\"auth\"%s",
		    digest->realm, text, digest_algorithm_names[algorithm],
		    stale ? ", stale=true" : "");
	return out;
}

static bool use_count(struct slot *slot, uint64_t serial, uint32_t count)
{
	uint32_t behind;

	if (slot->serial > serial)
		return false;
	if (slot->serial < serial)
		*slot = (struct slot){ .serial = serial };
	if (count > slot->highest) {
		uint32_t ahead = count - slot->highest;

		slot->seen = ahead < WINDOW ? slot->seen << ahead : 0;
		slot->highest = count;
	}
	behind = slot->highest - count;
	if (behind >= WINDOW || (slot->seen >> behind & 1))
		return false;
	slot->seen |= UINT64_C(1) << behind;
	return true;
}

static bool use_nonce(struct digest *digest, const char *text, uint32_t count, int64_t now_ms)
{
	struct nonce given;
	struct nonce expected;

	if (!text_from_hex(&given, sizeof(given), text))
		return false;
	expected = given;
	return sign(digest, &expected) && CRYPTO_memcmp(&given, &expected, sizeof(given)) == 0 &&
	       (uint64_t)now_ms + digest->time_offset - given.issued_ms <
		       DIGEST_NONCE_LIFETIME_MS &&
	       use_count(&digest->slots[given.serial % SLOTS], given.serial, count);
}

static bool find_algorithm(const struct digest_request *request, enum digest_algorithm *algorithm)
{
	const char *name = request->credentials.algorithm ? request->credentials.algorithm : "MD5";

	for (*algorithm = 0; *algorithm < DIGEST_ALGORITHM_COUNT; ++*algorithm)
		if (strcasecmp(name, digest_algorithm_names[*algorithm]) == 0)
			return request->algorithms >> *algorithm & 1;
	return false;
}

static bool is_complete(const struct digest *digest, const struct digest_credentials *given)
{
	return given->username && given->realm && given->nonce && given->uri && given->response &&
	       given->cnonce && given->qop && given->nc &&
	       strcmp(given->realm, digest->realm) == 0 && strcasecmp(given->qop, "auth") == 0;
}

bool digest_claimed_identity(const struct digest *digest, const struct digest_request *request,
			     char public_id[URI_SIZE])
{
	const char *username = request->credentials.username;
	bool has_host = strchr(username, '@');
	char uri[2 * URI_SIZE];

	if (request->public_id)
		return text_copy(public_id, URI_SIZE, request->public_id);
	return text_format(uri, sizeof(uri), "sip:%s%s%s", username, has_host ? "" : "@",
			   has_host ? "" : digest->realm) &&
	       uri_normalize(public_id, uri) == 0;
}

/* Returns 0, ENOENT or EIO. */
static int find_ha1(const struct digest *digest, struct db *db,
		    const struct digest_request *request, char public_id[URI_SIZE],
		    struct ha1_set *hashes, enum ha1_username *form)
{
	const char *username = request->credentials.username;
	char expected[URI_SIZE];

	*hashes = digest->decoy;
	*form = strchr(username, '@') ? HA1_USER_AT_HOST : HA1_USER;
	if (!digest_claimed_identity(digest, request, public_id) ||
	    strcmp(username, ha1_username(expected, public_id, *form)) != 0)
		return ENOENT;
	return db_user_find_ha1(db, public_id, hashes);
}

/* RFC 7616 3.4.1. */
static bool is_right_response(const struct digest_request *request, enum digest_algorithm algorithm,
			      const uint8_t *ha1)
{
	const struct digest_credentials *given = &request->credentials;
	char ha1_hex[HEX_SIZE];
	char ha2_hex[HEX_SIZE];
	const char *a2[] = { request->method, given->uri };
	const char *all[] = {
		ha1_hex, given->nonce, given->nc, given->cnonce, given->qop, ha2_hex
	};
	uint8_t hash[HA1_MAX_SIZE];
	uint8_t response[HA1_MAX_SIZE];
	size_t size = digest_hash(hash, algorithm, a2, ARRAY_LEN(a2));

	text_to_hex(ha2_hex, hash, size);
	text_to_hex(ha1_hex, ha1, size);
	if (size)
		size = digest_hash(hash, algorithm, all, ARRAY_LEN(all));
	explicit_bzero(ha1_hex, sizeof(ha1_hex));
	return size && text_from_hex(response, size, given->response) &&
	       CRYPTO_memcmp(response, hash, size) == 0;
}

enum digest_result digest_verify(struct digest *digest, struct db *db,
				 const struct digest_request *request, int64_t now_ms,
				 char public_id[URI_SIZE])
{
	const struct digest_credentials *given = &request->credentials;
	char identity[URI_SIZE];
	enum digest_algorithm algorithm;
	enum ha1_username form;
	struct ha1_set hashes;
	uint32_t count;
	bool is_right;
	int err;

	if (!is_complete(digest, given) || !find_algorithm(request, &algorithm) ||
	    !text_from_hex(&count, sizeof(count), given->nc))
		return DIGEST_CHALLENGE;
	err = find_ha1(digest, db, request, identity, &hashes, &form);
	is_right = is_right_response(request, algorithm, hashes.hash[form][algorithm]);
	explicit_bzero(&hashes, sizeof(hashes));
	if (err == EIO)
		return DIGEST_FAILED;
	if (err || !is_right)
		return DIGEST_WRONG;
	if (!use_nonce(digest, given->nonce, be32toh(count), now_ms))
		return DIGEST_STALE;
	text_copy(public_id, URI_SIZE, identity);
	return DIGEST_OK;
}
