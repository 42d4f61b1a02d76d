#include "server/common/keys.h"

#include "authz/token.h"
#include "lib/base/clock.h"
#include "lib/keys/keyring.h"

#define DAY_MS (INT64_C(24) * 3600 * 1000)
#define WARNING_DAYS 7

static int load_tokens(struct server_keys *keys, const struct config_identity *identity,
		       struct buf *error)
{
	struct token_settings settings = { .key_files = identity->token_keys,
					   .algorithms = identity->token_algorithms,
					   .issuer = identity->issuer,
					   .audience = identity->audience,
					   .scope = identity->scope };

	return settings.key_files.count ? token_policy_load(&keys->tokens, &settings, error) : 0;
}

static int load_tls(struct server_keys *keys, const struct config *config, struct buf *error)
{
	struct buf cause = { 0 };
	int err = config->sip.tls.certificate ? tls_load(&keys->tls, &config->sip.tls, &cause) : 0;

	if (cause.len)
		buf_printf(error, "%s: sip.tls.%s", config->path, buf_text(&cause));
	buf_free(&cause);
	return err;
}

int server_keys_load(struct server_keys *keys, const struct config *config, struct buf *error)
{
	const struct text_list *files = &config->security.key_files;

	*keys = (struct server_keys){ 0 };

	int err = load_tokens(keys, &config->identity, error);

	if (!err)
		err = load_tls(keys, config, error);
	if (!err && files->count)
		err = keyring_load(&keys->keyring, (const char *const *)files->items, files->count,
				   clock_wall_ms(), error);
	if (err)
		server_keys_free(keys);
	return err;
}

void server_keys_free(struct server_keys *keys)
{
	if (keys->tokens)
		token_policy_free(keys->tokens);
	keyring_free(keys->keyring);
	tls_unload(keys->tls);
	*keys = (struct server_keys){ 0 };
}

void server_keys_watch(struct server_keys *keys, int64_t now_ms)
{
	char text[CLOCK_TEXT_SIZE];

	if (!keys->keyring || now_ms < keys->next_warning_ms)
		return;
	keys->next_warning_ms = now_ms + DAY_MS;

	int64_t until_ms = keyring_good_until_ms(keys->keyring, now_ms);

	if (until_ms - now_ms < WARNING_DAYS * DAY_MS)
		log_event(LEVEL_WARNING, "keys_expiring",
			  LOG_TEXT("until", clock_format(until_ms, text)));
}
