#include "db/users.h"

#include <openssl/evp.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "db/internal.h"

void users_file_digest(const char *path, uint8_t digest[32])
{
	struct stat status;
	/* Anything else, such as a pipe, could not be read a second time. */
	FILE *file =
		stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rbe") : NULL;
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	bool ok = file && context && EVP_DigestInit_ex(context, EVP_sha256(), NULL);
	char block[16384];

	for (size_t len; ok && (len = fread(block, 1, sizeof(block), file)) > 0;)
		ok = EVP_DigestUpdate(context, block, len);
	if (!ok || ferror(file) || !EVP_DigestFinal_ex(context, digest, NULL))
		memset(digest, 0, 32);
	explicit_bzero(block, sizeof(block));
	EVP_MD_CTX_free(context);
	if (file)
		fclose(file);
}

int db_users_file_read(const char *path, struct db_users_file *file, struct buf *error)
{
	uint8_t afterwards[sizeof(file->digest)];
	int err;

	*file = (struct db_users_file){ 0 };
	users_file_digest(path, file->digest);
	if ((err = profile_list_load(path, &file->profiles, error)) != 0)
		return err;
	/* If it was edited meanwhile, there is no telling which text was parsed. */
	users_file_digest(path, afterwards);
	if (memcmp(afterwards, file->digest, sizeof(afterwards)) != 0)
		memset(file->digest, 0, sizeof(file->digest));
	return 0;
}
