#include "db/profiles/ha1.h"

#include <errno.h>
#include <string.h>

#include "lib/base/text.h"

const char *ha1_username(char out[URI_SIZE], const char *public_id, enum ha1_username form)
{
	char host[URI_SIZE];
	size_t len = strlen(uri_user(out, public_id));

	if (form == HA1_USER_AT_HOST && *uri_host(host, public_id))
		text_format(out + len, URI_SIZE - len, "@%s", host);
	return out;
}

int ha1_compute(struct ha1_set *set, const char *public_id, const char *realm, const char *password)
{
	memset(set, 0, sizeof(*set));
	for (int form = 0; form < HA1_USERNAME_COUNT; form++) {
		char username[URI_SIZE];
		const char *texts[] = { ha1_username(username, public_id, form), realm, password };

		for (int algorithm = 0; algorithm < DIGEST_ALGORITHM_COUNT; algorithm++)
			if (!digest_hash(set->hash[form][algorithm], algorithm, texts,
					 ARRAY_LEN(texts)))
				return ENOMEM;
	}
	return 0;
}
