#include "tools/ue/onnet/credentials.h"

#include <string.h>
#include <strings.h>

#include <sofia-sip/msg_header.h>
#include <sofia-sip/sip.h>

#include "lib/base/random.h"
#include "lib/base/text.h"
#include "lib/sip/digest_hash.h"

#define HEX_SIZE (2 * HA1_MAX_SIZE + 1)
#define CNONCE_SIZE 17
#define NONCE_COUNT "00000001" /* each challenge is answered once */

struct challenge {
	const char *realm, *nonce, *opaque;
	enum digest_algorithm algorithm;
	bool has_qop;
	bool stale;
};

static const char *parameter(su_home_t *home, const msg_auth_t *header, const char *name)
{
	const char *value = msg_params_find(header->au_params, name);

	return value && value[0] == '"' ? msg_unquote_dup(home, value) : value;
}

static bool lists_auth(const char *qop)
{
	for (const char *at = qop; *at; at += strcspn(at, ", ")) {
		at += strspn(at, ", ");
		if (strcspn(at, ", ") == strlen("auth") && !strncasecmp(at, "auth", strlen("auth")))
			return true;
	}
	return false;
}

static bool read_challenge(struct challenge *challenge, su_home_t *home, const msg_auth_t *header)
{
	const char *algorithm = parameter(home, header, "algorithm");
	const char *qop = parameter(home, header, "qop");
	const char *stale = parameter(home, header, "stale");

	*challenge = (struct challenge){ .realm = parameter(home, header, "realm"),
					 .nonce = parameter(home, header, "nonce"),
					 .opaque = parameter(home, header, "opaque"),
					 .algorithm = DIGEST_MD5,
					 .has_qop = qop != NULL,
					 .stale = stale && strcasecmp(stale, "true") == 0 };
	while (algorithm && challenge->algorithm < DIGEST_ALGORITHM_COUNT &&
	       strcasecmp(algorithm, digest_algorithm_names[challenge->algorithm]) != 0)
		challenge->algorithm++;
	return strcasecmp(header->au_scheme, "Digest") == 0 && challenge->realm &&
	       challenge->nonce && challenge->algorithm < DIGEST_ALGORITHM_COUNT &&
	       (!qop || lists_auth(qop));
}

static void hash_to_hex(char out[HEX_SIZE], enum digest_algorithm algorithm,
			const char *const *texts, size_t count)
{
	uint8_t hash[HA1_MAX_SIZE];

	text_to_hex(out, hash, digest_hash(hash, algorithm, texts, count));
	explicit_bzero(hash, sizeof(hash));
}

static void add_quoted(struct buf *out, const char *start, const char *value)
{
	buf_printf(out, "%s\"", start);
	for (; *value; value++)
		buf_printf(out, "%s%c", *value == '"' || *value == '\\' ? "\\" : "", *value);
	buf_add_text(out, "\"");
}

static void answer(struct buf *out, const char *user, const char *password,
		   const struct challenge *challenge, const char *method, const char *uri)
{
	enum digest_algorithm algorithm = challenge->algorithm;
	char ha1[HEX_SIZE];
	char ha2[HEX_SIZE];
	char cnonce[CNONCE_SIZE];
	char response[HEX_SIZE];

	random_token(cnonce, sizeof(cnonce));
	hash_to_hex(ha1, algorithm, (const char *[]){ user, challenge->realm, password }, 3);
	hash_to_hex(ha2, algorithm, (const char *[]){ method, uri }, 2);
	if (challenge->has_qop)
		hash_to_hex(
			response, algorithm,
			(const char *[]){ ha1, challenge->nonce, NONCE_COUNT, cnonce, "auth", ha2 },
			6);
	else
		hash_to_hex(response, algorithm, (const char *[]){ ha1, challenge->nonce, ha2 }, 3);
	explicit_bzero(ha1, sizeof(ha1));

	add_quoted(out, "Digest username=", user);
	add_quoted(out, ", realm=", challenge->realm);
	add_quoted(out, ", nonce=", challenge->nonce);
	add_quoted(out, ", uri=", uri);
	add_quoted(out, ", response=", response);
	buf_printf(out, ", algorithm=%s", digest_algorithm_names[algorithm]);
	if (challenge->has_qop)
		add_quoted(out, ", qop=auth, nc=" NONCE_COUNT ", cnonce=", cnonce);
	if (challenge->opaque)
		add_quoted(out, ", opaque=", challenge->opaque);
}

bool credentials_write(struct buf *out, const char *user, const char *password,
		       const struct message *response, const char *uri, bool tried)
{
	const msg_auth_t *header = message_status(response) == 401
					   ? response->sip->sip_www_authenticate
					   : response->sip->sip_proxy_authenticate;
	struct challenge challenge;

	while (header && !read_challenge(&challenge, msg_home(response->msg), header))
		header = header->au_next;
	if (!header || !*password || (tried && !challenge.stale))
		return false;
	answer(out, user, password, &challenge, message_method_name(response), uri);
	return true;
}
