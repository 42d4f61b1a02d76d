#include "server/common/refusal.h"

#include <inttypes.h>

#include "lib/base/random.h"

struct refusal refusal_of(struct verdict verdict)
{
	return REFUSAL(verdict.status, verdict.warning, verdict.reason);
}

void content_add_warning(struct content *content, const struct config *config, enum warning warning)
{
	const char *text = warning_text(warning);

	if (text)
		content_headerf(content, "Warning", "399 %s \"%s\"", config->domain, text);
}

void content_set_info(struct content *content, const struct mcptt_info *info)
{
	struct buf text = { 0 };

	mcptt_info_write(&text, info);
	content_set_body(
		content,
		&(struct part){ .type = TYPE_MCPTT_INFO, .body = text.data, .len = text.len }, 1);
	content->body.failed |= text.failed;
	buf_free(&text);
}

void content_set_indication(struct content *content, struct emergency_indication indication)
{
	struct mcptt_info info = { 0 };

	indication_put(&info, indication);
	if (indication_is_set(indication))
		content_set_info(content, &info);
}

void refusal_describe(const struct refusal *refusal, const struct config *config,
		      struct content *content)
{
	content_add_warning(content, config, refusal->warning);
	/*
	 * A proxy sends us nothing at all for that long (RFC 3261 21.5.4), which one user's flood
	 * or a dead partner must not bring about. It varies, so that the refused do not all return
	 * at once.
	 */
	if (refusal->status == 503 && (refusal->server_wide || !config_has_core(config)))
		content_headerf(content, "Retry-After", "%u", 1 + random_u32() % 3);
	if (refusal->status == 415)
		content_header(content, "Accept", "multipart/mixed, " TYPE_MCPTT_INFO);
	if (refusal->status == 422)
		content_headerf(content, "Min-SE", "%" PRId64,
				config->sip.min_session_expires_ms / 1000);
	if (refusal->status == 423)
		content_headerf(content, "Min-Expires", "%" PRId64,
				config->registration.min_expires_ms / 1000);
	if (refusal->status == 489)
		content_header(content, "Allow-Events", "poc-settings, presence");
	content_set_indication(content,
			       (struct emergency_indication){ refusal->emergency, refusal->alert,
							      refusal->imminent_peril });
}

void refusal_send(struct refusal refusal, const struct config *config, struct request *request)
{
	struct content content = { 0 };

	refusal_describe(&refusal, config, &content);
	request_refuse(request, refusal.status, refusal.phrase, &content, refusal.reason);
	content_free(&content);
}
