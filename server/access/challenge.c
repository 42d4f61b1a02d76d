#include "server/access/challenge.h"

#include <string.h>
#include <strings.h>

#include "authz/digest.h"
#include "db/dormancy.h"
#include "lib/base/clock.h"

#define CREDENTIALS_MAX_BYTES 2048

struct unquoted {
	size_t used;
	char text[CREDENTIALS_MAX_BYTES];
};

/* NULL if the parameter is absent, or there is no room left for it. */
static const char *unquote(struct unquoted *pool, const char *const *params, const char *name)
{
	size_t name_len = strlen(name);

	while (*params && (strncasecmp(*params, name, name_len) != 0 || (*params)[name_len] != '='))
		params++;
	if (!*params || strlen(*params) > sizeof(pool->text) - pool->used)
		return NULL;

	const char *value = *params + name_len + 1;
	const char *result = pool->text + pool->used;

	for (value += *value == '"'; *value && *value != '"'; value++) {
		value += *value == '\\' && value[1];
		pool->text[pool->used++] = *value;
	}
	pool->text[pool->used++] = '\0';
	return result;
}

static struct digest_credentials read_credentials(struct unquoted *pool,
						  const struct message *message, const char *realm)
{
	const char *const *params;

	for (size_t i = 0; (params = message_digest_params(message, i)) != NULL; i++) {
		pool->used = 0;

		const char *theirs = unquote(pool, params, "realm");

		if (theirs && strcmp(theirs, realm) == 0) {
			struct digest_credentials found = { .realm = theirs };

			found.username = unquote(pool, params, "username");
			found.nonce = unquote(pool, params, "nonce");
			found.uri = unquote(pool, params, "uri");
			found.response = unquote(pool, params, "response");
			found.algorithm = unquote(pool, params, "algorithm");
			found.cnonce = unquote(pool, params, "cnonce");
			found.qop = unquote(pool, params, "qop");
			found.nc = unquote(pool, params, "nc");
			return found;
		}
	}
	return (struct digest_credentials){ 0 };
}

/* NULL for an anonymous sender (RFC 3323 4.1.1.3). */
static const char *claimed_identity(const struct message *message, struct identities *claim)
{
	char host[URI_SIZE];

	if (message_method(message) == METHOD_REGISTER) {
		message_to(message, claim->uri[0]);
		return claim->uri[0];
	}
	message_preferred_identities(message, claim);
	if (!claim->count && !message_from(message, claim->uri[0]))
		return NULL;
	return strcmp(uri_host(host, claim->uri[0]), "anonymous.invalid") ? claim->uri[0] : NULL;
}

static enum digest_algorithm algorithm_named(const char *name)
{
	return strcmp(name, "MD5") == 0 ? DIGEST_MD5 : DIGEST_SHA256;
}

static void send_challenge(struct context *context, struct request *request, bool stale)
{
	const struct text_list *names = &context->config.identity.digest_algorithms;
	struct content content = { 0 };
	char value[DIGEST_CHALLENGE_SIZE];

	for (size_t i = 0; i < names->count; i++)
		content_header(&content, "WWW-Authenticate",
			       digest_challenge(context->digest, algorithm_named(names->items[i]),
						stale, clock_mono_ms(), value));
	request_reply(request, 401, NULL, &content);
	content_free(&content);
}

/* Both look-ups are always made, so that the time taken does not tell which users exist. */
static enum refusal_cause why_wrong(const struct context *context,
				    const struct digest_request *asked)
{
	const char *username = asked->credentials.username;
	char public_id[URI_SIZE];
	char expected[URI_SIZE];
	struct db_user user;

	if (!username || !digest_claimed_identity(context->digest, asked, public_id))
		return REFUSED_UNKNOWN_USER;

	int err = db_user_find_by_public_id(context->db, public_id, &user);
	bool has_password = db_password_check(context->db, public_id) != 0;

	if (err)
		return REFUSED_UNKNOWN_USER;
	if (!user.enabled)
		return REFUSED_USER_DISABLED;
	if (!has_password)
		return REFUSED_NO_PASSWORD;
	ha1_username(expected, public_id, strchr(username, '@') ? HA1_USER_AT_HOST : HA1_USER);
	return strcmp(username, expected) == 0 ? REFUSED_WRONG_PASSWORD : REFUSED_WRONG_USERNAME;
}

/* The response is the same for every cause. */
static void refuse(struct request *request, enum refusal_cause cause,
		   struct refusal_counts *refusals)
{
	if (refusals)
		refusal_count(refusals, cause);
	request_refuse(request, 403, NULL, NULL, refusal_cause_text(cause));
}

bool challenge_authenticate(struct context *context, struct request *request,
			    char public_id[URI_SIZE], struct refusal_counts *refusals)
{
	const struct text_list *names = &context->config.identity.digest_algorithms;
	const struct message *message = request_message(request);
	struct identities claim;
	struct unquoted pool;
	struct digest_request asked = {
		.method = message_method_name(message),
		.public_id = claimed_identity(message, &claim),
		.credentials = read_credentials(&pool, message, context->config.domain),
	};

	for (size_t i = 0; i < names->count; i++)
		asked.algorithms |= 1U << algorithm_named(names->items[i]);

	enum digest_result result =
		digest_verify(context->digest, context->db, &asked, clock_mono_ms(), public_id);

	if (result == DIGEST_CHALLENGE || result == DIGEST_STALE)
		send_challenge(context, request, result == DIGEST_STALE);
	else if (result == DIGEST_WRONG)
		refuse(request, why_wrong(context, &asked), refusals);
	else if (result != DIGEST_OK)
		request_refuse(request, 500, NULL, NULL, "the user store cannot be read");
	return result == DIGEST_OK;
}
