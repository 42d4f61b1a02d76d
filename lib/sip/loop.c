#include "lib/sip/loop.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <sofia-sip/su.h>
#include <sofia-sip/su_log.h>
#include <sofia-sip/su_wait.h>

#include "lib/base/log.h"
#include "lib/sip/sofia_fixes.h"

struct loop {
	su_root_t *root;
};

/* sofia-sip would write a peer's text straight to standard error. */
PRINTF_LIKE(2, 0)
static void log_for_library(void *stream UNUSED, const char *format, va_list arguments)
{
	char text[512];

	if (!log_enabled(LEVEL_DEBUG))
		return;
	(void)vsnprintf(text, sizeof(text), format, arguments);
	text[strcspn(text, "\n")] = '\0';
	log_limited(LEVEL_DEBUG, "sip_library", LOG_TEXT("message", text));
}

int loop_new(struct loop **loopp)
{
	struct loop *loop = calloc(1, sizeof(*loop));

	if (!loop)
		return ENOMEM;

	int err = sofia_fixes_check();

	if (err) {
		free(loop);
		return err;
	}
	su_init();
	su_log_redirect(su_log_default, log_for_library, NULL);
	loop->root = su_root_create(NULL);
	if (!loop->root) {
		loop_free(loop);
		return ENOMEM;
	}
	su_root_threading(loop->root, 0);
	*loopp = loop;
	return 0;
}

void loop_free(struct loop *loop)
{
	if (!loop)
		return;
	if (loop->root)
		su_root_destroy(loop->root);
	su_deinit();
	free(loop);
}

struct su_root_s *loop_root(const struct loop *loop)
{
	return loop->root;
}

void loop_run(struct loop *loop)
{
	su_root_run(loop->root);
}

void loop_stop(struct loop *loop)
{
	su_root_break(loop->root);
}

int timer_init(struct timer *timer, struct loop *loop, void (*expired)(struct timer *timer))
{
	timer->expired = expired;
	timer->handle = su_timer_create(su_root_task(loop->root), 0);
	return timer->handle ? 0 : ENOMEM;
}

void timer_destroy(struct timer *timer)
{
	su_timer_destroy(timer->handle);
	timer->handle = NULL;
}

static void on_timer(su_root_magic_t *magic UNUSED, su_timer_t *handle UNUSED, su_timer_arg_t *arg)
{
	struct timer *timer = arg;

	timer->expired(timer);
}

void timer_start(struct timer *timer, int64_t after_ms)
{
	su_time_t at = su_now();

	if (after_ms > 0) {
		at.tv_sec += (unsigned long)(after_ms / 1000);
		at = su_time_add(at, (su_duration_t)(after_ms % 1000));
	}
	su_timer_set_at(timer->handle, on_timer, timer, at);
}

void timer_stop(struct timer *timer)
{
	if (timer->handle)
		su_timer_reset(timer->handle);
}

static int on_readable(su_root_magic_t *magic UNUSED, su_wait_t *wait UNUSED, su_wakeup_arg_t *arg)
{
	struct watch *watch = arg;

	watch->readable(watch);
	return 0;
}

int watch_start(struct watch *watch, struct loop *loop, int fd,
		void (*readable)(struct watch *watch))
{
	su_wait_t wait = SU_WAIT_INIT;

	if (su_wait_create(&wait, fd, SU_WAIT_IN) != 0)
		return EINVAL;

	int index = su_root_register(loop->root, &wait, on_readable, watch, 0);

	if (index <= 0)
		return errno ? errno : EINVAL;
	*watch = (struct watch){ loop, index, readable };
	return 0;
}

void watch_stop(struct watch *watch)
{
	if (watch->loop)
		su_root_deregister(watch->loop->root, watch->index);
	watch->loop = NULL;
}
