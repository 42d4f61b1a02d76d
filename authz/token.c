#include "authz/token.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "authz/jws.h"
#include "authz/token_keys.h"
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/base/worker.h"
#include "lib/json/file.h"
#include "lib/wire/base64.h"

struct token_policy {
	atomic_uint holders;
	struct token_key_list keys;
	struct text_list algorithms;
	char *issuer;
	char *audience;
	char *scope;
};

struct token_checker {
	struct worker *worker;
};

struct token_check {
	struct job job;
	struct token_policy *policy;
	atomic_bool cancelled;
	token_done *done;
	void *argument;
	struct token_result result;
	char token[];
};

static bool key_serves(const struct token_key *key, const char *algorithm)
{
	return strncmp(algorithm, key->algorithm, strlen(key->algorithm)) == 0;
}

static int add_algorithm(struct token_policy *policy, const char *name, struct buf *error)
{
	static const char *const known[] = { "RS256", "RS384", "RS512", "ES256", "ES384", "ES512" };

	for (size_t i = 0; i < ARRAY_LEN(known); i++)
		if (strcmp(name, known[i]) == 0)
			return text_list_add(&policy->algorithms, name);
	error_start_line(error);
	buf_printf(
		error,
		"identity.token_algorithms: expected RS256, RS384, RS512, ES256, ES384 or ES512, "
		"not \"%s\"",
		name);
	return EINVAL;
}

static int add_keys(struct token_policy *policy, const char *path, struct buf *error)
{
	size_t first = policy->keys.count;
	int err = token_keys_read(&policy->keys, path, error);

	if (err)
		return err;
	for (size_t key = first; key < policy->keys.count; key++)
		for (size_t i = 0; i < policy->algorithms.count; i++)
			if (key_serves(&policy->keys.items[key], policy->algorithms.items[i]))
				return 0;
	error_start_line(error);
	buf_printf(error, "%s: no key here suits identity.token_algorithms", path);
	return EINVAL;
}

int token_policy_load(struct token_policy **policyp, const struct token_settings *settings,
		      struct buf *error)
{
	struct token_policy *policy = calloc(1, sizeof(*policy));
	int err = 0;

	if (!policy)
		return ENOMEM;
	policy->holders = 1;
	if (text_replace(&policy->issuer, settings->issuer) != 0 ||
	    text_replace(&policy->audience, settings->audience) != 0 ||
	    text_replace(&policy->scope, settings->scope ? settings->scope : TOKEN_SCOPE) != 0)
		err = ENOMEM;
	for (size_t i = 0; !err && i < settings->algorithms.count; i++)
		err = add_algorithm(policy, settings->algorithms.items[i], error);
	for (size_t i = 0; !err && i < settings->key_files.count; i++)
		err = add_keys(policy, settings->key_files.items[i], error);
	if (err) {
		token_policy_free(policy);
		return err;
	}
	*policyp = policy;
	return 0;
}

void token_policy_free(struct token_policy *policy)
{
	if (!policy || --policy->holders > 0)
		return;
	token_keys_free(&policy->keys);
	text_list_free(&policy->algorithms);
	free(policy->issuer);
	free(policy->audience);
	free(policy->scope);
	free(policy);
}

static json_t *parse_part(const char *text, size_t len)
{
	char decoded[TOKEN_MAX_LEN];
	size_t decoded_len;

	if (!base64url_parse(decoded, sizeof(decoded), &decoded_len, text, len))
		return NULL;
	return json_loadb(decoded, decoded_len, JSON_REJECT_DUPLICATES, NULL);
}

/* Another type marks a JWT that was made for another purpose (RFC 8725 3.11). */
static bool is_access_token_type(json_t *type)
{
	static const char media_type[] = "application/"; /* may be left out: RFC 7515 4.1.9 */
	const char *name = json_string_value(type);

	if (!name)
		return !type;
	if (strncasecmp(name, media_type, strlen(media_type)) == 0)
		name += strlen(media_type);
	/* RFC 7519 5.1, RFC 9068 2.1 and RFC 7515 4.1.9. */
	return strcasecmp(name, "jwt") == 0 || strcasecmp(name, "at+jwt") == 0 ||
	       strcasecmp(name, "jose") == 0;
}

/* This and the other checks return NULL, or the reason for a refusal. */
static const char *check_signature(const struct token_policy *policy, const struct jws *jws,
				   json_t *header)
{
	const char *algorithm = json_string_value(json_object_get(header, "alg"));
	const char *key_id = json_string_value(json_object_get(header, "kid"));
	const char *reason = "no key of identity.token_keys suits the token";

	if (!algorithm || !text_list_contains(&policy->algorithms, algorithm))
		return "the token's algorithm is not in identity.token_algorithms";
	if (json_object_get(header, "crit"))
		return "the token needs an extension that is not supported";
	if (!is_access_token_type(json_object_get(header, "typ")))
		return "the token's type is not that of an access token";
	for (size_t i = 0; i < policy->keys.count; i++) {
		const struct token_key *key = &policy->keys.items[i];

		if (!key_serves(key, algorithm) ||
		    (key_id && key->id && strcmp(key_id, key->id) != 0))
			continue;
		if (jws_verify(jws, algorithm, key->public_key))
			return NULL;
		reason = "the token's signature is wrong";
	}
	return reason;
}

static bool is_text(json_t *claim, const char *wanted)
{
	return json_is_string(claim) && strcmp(json_string_value(claim), wanted) == 0;
}

/* A claim that is one text, or an array of them. */
static bool names(json_t *claim, const char *wanted)
{
	for (size_t i = 0; i < json_array_size(claim); i++)
		if (is_text(json_array_get(claim, i), wanted))
			return true;
	return is_text(claim, wanted);
}

static bool has_scope(json_t *claim, const char *wanted)
{
	for (const char *at = json_string_value(claim); at && *at; at += strspn(at, " ")) {
		size_t len = strcspn(at, " ");

		if (len == strlen(wanted) && memcmp(at, wanted, len) == 0)
			return true;
		at += len;
	}
	return names(claim, wanted);
}

static bool has_policy_scope(const struct token_policy *policy, json_t *claim)
{
	return has_scope(claim, policy->scope) || (strcmp(policy->scope, TOKEN_SCOPE) == 0 &&
						   has_scope(claim, TOKEN_SCOPE_RELEASE_13));
}

static const char *check_claims(const struct token_policy *policy, json_t *claims, int64_t wall_ms,
				char mcptt_id[URI_SIZE])
{
	json_t *expiry = json_object_get(claims, "exp");
	json_t *start = json_object_get(claims, "nbf");
	const char *user = json_string_value(json_object_get(claims, "mcptt_id"));
	double now_s = (double)wall_ms / 1000;

	if (!json_is_number(expiry))
		return "the token has no expiry time";
	if (now_s >= json_number_value(expiry) + TOKEN_LEEWAY_S)
		return "the token has expired";
	if (start && (!json_is_number(start) || now_s < json_number_value(start) - TOKEN_LEEWAY_S))
		return "the token is not valid yet";
	if (!has_policy_scope(policy, json_object_get(claims, "scope")))
		return "the token lacks identity.scope";
	if (policy->issuer && !is_text(json_object_get(claims, "iss"), policy->issuer))
		return "the token is not from identity.issuer";
	if (policy->audience && !names(json_object_get(claims, "aud"), policy->audience))
		return "the token is not for identity.audience";
	if (!user || uri_normalize(mcptt_id, user) != 0)
		return "the token has no valid mcptt_id";
	return NULL;
}

static const char *check_token(const struct token_policy *policy, const char *token,
			       int64_t wall_ms, char mcptt_id[URI_SIZE])
{
	const char *reason = "the token is not a signed JWT";
	const char *first_dot = strchr(token, '.');
	const char *last_dot = strrchr(token, '.');
	uint8_t signature[TOKEN_MAX_LEN];
	struct jws jws = { .input = token, .signature = signature };
	json_t *header;
	json_t *claims;

	if (strlen(token) > TOKEN_MAX_LEN)
		return "the token is too long";
	if (first_dot == last_dot || !last_dot[1] ||
	    !base64url_parse(signature, sizeof(signature), &jws.signature_len, last_dot + 1,
			     strlen(last_dot + 1)))
		return reason;
	jws.input_len = (size_t)(last_dot - token);
	header = parse_part(token, (size_t)(first_dot - token));
	claims = parse_part(first_dot + 1, (size_t)(last_dot - first_dot - 1));
	if (json_object_get(header, "enc"))
		reason = "the token is encrypted, which is not supported";
	else if (json_is_object(header) && json_is_object(claims) &&
		 !(reason = check_signature(policy, &jws, header)))
		reason = check_claims(policy, claims, wall_ms, mcptt_id);
	json_decref(header);
	json_decref(claims);
	return reason;
}

void token_verify(const struct token_policy *policy, const char *token, int64_t wall_ms,
		  struct token_result *result)
{
	const char *reason;

	*result = (struct token_result){ .verdict = VERDICT_ALLOWED };
	if ((reason = check_token(policy, token, wall_ms, result->mcptt_id)))
		result->verdict = VERDICT(403, WARNING_SERVICE_AUTHORISATION_FAILED, reason);
}

int token_checker_new(struct token_checker **checkerp, struct mailbox *mailbox)
{
	struct token_checker *checker = calloc(1, sizeof(*checker));
	int err = checker ? worker_new(&checker->worker, "tokens", TOKEN_MAX_WAITING, mailbox)
			  : ENOMEM;

	if (err)
		free(checker);
	else
		*checkerp = checker;
	return err;
}

void token_checker_free(struct token_checker *checker)
{
	if (checker)
		worker_free(checker->worker);
	free(checker);
}

static void check_free(struct token_check *check)
{
	token_policy_free(check->policy);
	explicit_bzero(check->token, strlen(check->token));
	free(check);
}

static void run_check(struct job *job)
{
	struct token_check *check = CONTAINER_OF(job, struct token_check, job);

	if (!check->cancelled)
		token_verify(check->policy, check->token, clock_wall_ms(), &check->result);
}

static void end_check(struct job *job)
{
	struct token_check *check = CONTAINER_OF(job, struct token_check, job);

	if (!check->cancelled)
		check->done(check->argument, &check->result);
	check_free(check);
}

int token_check_start(struct token_check **checkp, struct token_checker *checker,
		      struct token_policy *policy, const char *token, token_done *done,
		      void *argument)
{
	size_t len = strnlen(token, TOKEN_MAX_LEN + 1); /* enough to be refused as too long */
	struct token_check *check = calloc(1, sizeof(*check) + len + 1);
	int err;

	if (!check)
		return ENOMEM;
	check->job = (struct job){ .run = run_check, .done = end_check };
	check->policy = policy;
	check->done = done;
	check->argument = argument;
	memcpy(check->token, token, len);
	policy->holders++;
	if ((err = worker_submit(checker->worker, &check->job)) != 0) {
		check_free(check);
		return err;
	}
	*checkp = check;
	return 0;
}

void token_check_cancel(struct token_check *check)
{
	if (check)
		check->cancelled = true;
}
