/* Access tokens (TS 33.180 annex B): signed JWTs that name an MCPTT ID. */
#ifndef AUTHZ_TOKEN_H
#define AUTHZ_TOKEN_H

#include <stdint.h>

#include "authz/verdict.h"
#include "lib/base/buf.h"
#include "lib/base/mailbox.h"
#include "lib/base/uri.h"
#include "lib/json/list.h"

#define TOKEN_MAX_LEN 16384
#define TOKEN_LEEWAY_S 30
#define TOKEN_SCOPE "3gpp:mc:ptt_service"
#define TOKEN_SCOPE_RELEASE_13 "3gpp:mcptt:ptt_server" /* counts as TOKEN_SCOPE */
#define TOKEN_MAX_WAITING 1024

/* Copied by token_policy_load. A NULL issuer or audience is not checked. */
struct token_settings {
	struct text_list key_files;  /* PEM public keys or certificates, or JWKS; RSA and EC */
	struct text_list algorithms; /* of RS256, RS384, RS512, ES256, ES384, ES512 */
	const char *issuer;
	const char *audience;
	const char *scope; /* NULL is TOKEN_SCOPE */
};

/* Keys and rules. It never changes: a reload makes a new one. Without keys it refuses all. */
struct token_policy;

/* Both are safe on any thread. Checks that are under way keep a freed policy alive. */
int token_policy_load(struct token_policy **policyp, const struct token_settings *settings,
		      struct buf *error);
void token_policy_free(struct token_policy *policy);

struct token_result {
	struct verdict verdict;  /* a refusal is 403 with Warning 101 */
	char mcptt_id[URI_SIZE]; /* normalized. Whether there is such a user is not checked */
};

/* Slow, and safe on any thread. */
void token_verify(const struct token_policy *policy, const char *token, int64_t wall_ms,
		  struct token_result *result);

/* A worker that runs token_verify. */
struct token_checker;
struct token_check;

typedef void token_done(void *argument, const struct token_result *result);

int token_checker_new(struct token_checker **checkerp, struct mailbox *mailbox);
/* Checks that are not cancelled still end through the mailbox. */
void token_checker_free(struct token_checker *checker);

/*
 * Copies the token, and later calls `done` from the mailbox. EAGAIN when too many wait: answer 503.
 * *checkp is for token_check_cancel, until `done` is called.
 */
int token_check_start(struct token_check **checkp, struct token_checker *checker,
		      struct token_policy *policy, const char *token, token_done *done,
		      void *argument);
void token_check_cancel(struct token_check *check);

#endif
