#include "lib/sip/digest_hash.h"

#include <openssl/evp.h>
#include <pthread.h>
#include <stdbool.h>
#include <string.h>

const char *const digest_algorithm_names[] = { "MD5", "SHA-256", NULL };

/* Fetched once: looking an algorithm up costs more than hashing a line with it. */
static EVP_MD *algorithms[DIGEST_ALGORITHM_COUNT];
static pthread_once_t fetched = PTHREAD_ONCE_INIT;

static void fetch_algorithms(void)
{
	algorithms[DIGEST_MD5] = EVP_MD_fetch(NULL, "MD5", NULL);
	algorithms[DIGEST_SHA256] = EVP_MD_fetch(NULL, "SHA256", NULL);
}

size_t digest_hash(uint8_t out[HA1_MAX_SIZE], enum digest_algorithm algorithm,
		   const char *const *texts, size_t count)
{
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	unsigned size = 0;
	bool ok;

	pthread_once(&fetched, fetch_algorithms);
	ok = context && algorithms[algorithm] &&
	     EVP_DigestInit_ex(context, algorithms[algorithm], NULL);
	for (size_t i = 0; ok && i < count; i++)
		ok = (i == 0 || EVP_DigestUpdate(context, ":", 1)) &&
		     EVP_DigestUpdate(context, texts[i], strlen(texts[i]));
	ok = ok && EVP_DigestFinal_ex(context, out, &size);
	EVP_MD_CTX_free(context);
	return ok ? size : 0;
}
