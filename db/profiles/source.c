#include "db/profiles/source.h"

#include <openssl/evp.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "lib/base/text.h"
#include "lib/json/stream.h"
#include "lib/sip/digest_hash.h"

static bool digest_file(const char *path, uint8_t digest[USERS_DIGEST_SIZE])
{
	struct stat status;
	/* Anything else, such as a pipe, could not be read a second time, or will be refused. */
	bool is_usable = stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
			 status.st_size <= (int64_t)JSON_STREAM_LIMIT_GIB << 30;
	FILE *file = is_usable ? fopen(path, "rbe") : NULL;
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	bool ok = file && context && EVP_DigestInit_ex(context, EVP_sha256(), NULL);
	char block[16384];

	for (size_t len; ok && (len = fread(block, 1, sizeof(block), file)) > 0;)
		ok = EVP_DigestUpdate(context, block, len);
	ok = ok && !ferror(file) && EVP_DigestFinal_ex(context, digest, NULL);
	explicit_bzero(block, sizeof(block));
	EVP_MD_CTX_free(context);
	if (file)
		fclose(file);
	return ok;
}

/* The same bytes give other rows under another realm, and may under another version. */
bool users_source_digest(const char *path, const char *realm, uint8_t digest[USERS_DIGEST_SIZE])
{
	char hex[2 * USERS_DIGEST_SIZE + 1];
	const char *texts[] = { hex, realm, MCPTT_VERSION };

	if (!digest_file(path, digest))
		return false;
	text_to_hex(hex, digest, USERS_DIGEST_SIZE);
	return digest_hash(digest, DIGEST_SHA256, texts, ARRAY_LEN(texts));
}

void source_note(struct source_change *source, const char *path, const char *realm)
{
	source->has_digest = users_source_digest(path, realm, source->digest);
}

/* If it was edited meanwhile, there is no telling which text was parsed. */
void source_confirm(struct source_change *source, const char *path, const char *realm)
{
	uint8_t now[USERS_DIGEST_SIZE];

	source->has_digest = source->has_digest && users_source_digest(path, realm, now) &&
			     memcmp(now, source->digest, sizeof(now)) == 0;
}
