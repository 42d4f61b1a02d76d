#include "server/common/certificate.h"

#include "lib/base/clock.h"
#include "lib/base/log.h"

#define DAY_MS (INT64_C(24) * 3600 * 1000)
/* Automatic renewal usually comes 30 days before the end, and should raise no warning. */
#define WARNING_DAYS 28

void certificate_watch_set(struct certificate_watch *watch, const struct tls *tls)
{
	watch->expiry_ms = tls ? tls_expiry_ms(tls) : 0;
	watch->next_log_ms = 0;
}

enum certificate_state certificate_state(const struct certificate_watch *watch, int64_t now_ms)
{
	int64_t expiry_ms = watch->expiry_ms;

	if (!expiry_ms)
		return CERTIFICATE_NONE;
	if (now_ms >= expiry_ms)
		return CERTIFICATE_EXPIRED;
	return expiry_ms - now_ms < WARNING_DAYS * DAY_MS ? CERTIFICATE_EXPIRING
							  : CERTIFICATE_VALID;
}

void certificate_watch_tick(struct certificate_watch *watch, int64_t now_ms)
{
	enum certificate_state state = certificate_state(watch, now_ms);
	char until[CLOCK_TEXT_SIZE];

	if (state < CERTIFICATE_EXPIRING || (state == watch->logged && now_ms < watch->next_log_ms))
		return;
	watch->logged = state;
	watch->next_log_ms = now_ms + DAY_MS;
	clock_format(watch->expiry_ms, until);
	if (state == CERTIFICATE_EXPIRED)
		log_event(LEVEL_ERROR, "certificate_expired", LOG_TEXT("until", until));
	else
		log_event(LEVEL_WARNING, "certificate_expiring", LOG_TEXT("until", until));
}

void certificate_print_warning(const struct tls *tls, const char *path, FILE *out)
{
	struct certificate_watch watch = { 0 };
	char until[CLOCK_TEXT_SIZE];

	certificate_watch_set(&watch, tls);

	enum certificate_state state = certificate_state(&watch, clock_wall_ms());

	if (state >= CERTIFICATE_EXPIRING)
		(void)fprintf(out, "%s: warning: the certificate, or one of its chain, %s at %s\n",
			      path, state == CERTIFICATE_EXPIRED ? "expired" : "expires",
			      clock_format(watch.expiry_ms, until));
}
