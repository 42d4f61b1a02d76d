#include "lib/sip/sofia_fixes.h"

#include <dlfcn.h>
#include <errno.h>
#include <string.h>

#include <sofia-sip/msg.h>
#include <sofia-sip/msg_addr.h>
#include <sofia-sip/msg_buffer.h>
#include <sofia-sip/msg_header.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_util.h>
#include <sofia-sip/sresolv.h>
#include <sofia-sip/su_time.h>
#include <sofia-sip/su_wait.h>

#include "lib/base/addr.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/sip/headers.h"
#include "lib/sip/sofia_tls_fixes.h"

ssize_t tport_recv_iovec(const void *tport, msg_t **msgp, msg_iovec_t *iovec, size_t len,
			 int exact);

static __typeof__(msg_extract) *library_msg_extract;
static __typeof__(msg_next) *library_msg_next;
static __typeof__(su_timer_expire) *library_timer_expire;
static __typeof__(tport_recv_iovec) *library_recv_iovec;

/*
 * nta yields in the middle of a burst of retransmissions. A message received there zeroes its
 * cached clock, and every server transaction then expires at once.
 */
int su_root_yield(su_root_t *root UNUSED)
{
	return 0;
}

/* The library's timers follow the wall clock, so setting the time would end or prolong calls. */
void su_time(su_time_t *tv)
{
	int64_t us = clock_mono_us();

	tv->tv_sec = (unsigned long)(us / 1000000) + SU_TIME_EPOCH;
	tv->tv_usec = (unsigned long)(us % 1000000);
}

/* The library rounds the wait for its next timer down, and spins through the last millisecond. */
int su_timer_expire(su_timer_queue_t *const timers, su_duration_t *tout, su_time_t now)
{
	su_duration_t asked_ms = *tout;
	int expired = library_timer_expire(timers, tout, now);

	if (*tout != asked_ms && *tout < SU_DURATION_MAX)
		++*tout;
	return expired;
}

/*
 * The library's resolver waits without limit for a silent name server, crashes on some failures,
 * and would look up any name that a peer writes. Without it, a request to a name fails at once.
 */
sres_resolver_t *sres_resolver_create(su_root_t *root UNUSED, char const *resolv_conf UNUSED,
				      tag_type_t tag UNUSED, tag_value_t value UNUSED, ...)
{
	return NULL;
}

/* Among the errors the library also puts a sound header that may come only once, as it is. */
static const char *name_of_faulty(const sip_error_t *error)
{
	if (!error)
		return NULL;

	const msg_hclass_t *class = error->er_common->h_class;

	return class == sip_error_class ? error->er_name : class->hc_name;
}

static void log_malformed(const sip_t *sip, const struct addr *source)
{
	const char *reason = "incomplete message or bad start line";
	char text[ADDR_TEXT_SIZE];

	if (sip->sip_flags & MSG_FLG_TOOLARGE)
		reason = "message too large, or too many headers";
	else if (sip->sip_error)
		reason = "bad header";
	else if (!(sip->sip_flags & MSG_FLG_ERROR))
		reason = "a required header is missing, or CSeq names another method";
	log_limited(LEVEL_INFO, "sip_malformed", LOG_TEXT("source", addr_format(source, text)),
		    LOG_TEXT("reason", reason), LOG_TEXT("header", name_of_faulty(sip->sip_error)));
}

/* Line ends, commas and semicolons in what is left to parse of the headers. */
static size_t count_separators(const msg_t *msg)
{
	const char *text = msg_buf_committed_data(msg);
	size_t len =
		msg_get_flags(msg, MSG_FLG_BODY | MSG_FLG_COMPLETE) ? 0 : msg_buf_committed(msg);
	size_t count = 0;
	size_t i = 0;

	if (*msg_chain_head(msg) && len && (*text == '\r' || *text == '\n'))
		return 0;
	while (!*msg_chain_head(msg) && i < len && strchr(" \t\r\n", text[i]))
		i++;
	for (; i < len; i++) {
		/* The library ends a line at CR, LF or both. */
		bool ends_line = text[i] == '\n' ||
				 (text[i] == '\r' && (i + 1 == len || text[i + 1] != '\n'));

		count += ends_line || text[i] == ',' || text[i] == ';';
		if (ends_line && i + 1 < len && (text[i + 1] == '\r' || text[i + 1] == '\n'))
			break;
	}
	return count;
}

/*
 * The library walks a list for each header, item or parameter that it adds, so one datagram could
 * take it a second. sip_user adds up the count over the reads of a stream.
 */
static int extract_within_limit(msg_t *msg, sip_t *sip)
{
	size_t count = (uintptr_t)sip->sip_user + count_separators(msg);

	if (count > SIP_MAX_HEADER_ITEMS) {
		msg_mark_as_complete(msg, MSG_FLG_TOOLARGE | MSG_FLG_ERROR);
		return -1;
	}

	int result = library_msg_extract(msg);
	size_t left = result == 0 ? count_separators(msg) : count;

	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	sip->sip_user = (void *)(uintptr_t)(left < count ? count - left : 0);
	return result;
}

/*
 * The library reads all that waits on a connection into one message, and copies the rest after each
 * message in it. `exact` is set for a datagram. A TLS record is never cut, for it is no longer.
 */
ssize_t tport_recv_iovec(const void *tport, msg_t **msgp, msg_iovec_t *iovec, size_t len, int exact)
{
	return library_recv_iovec(tport, msgp, iovec,
				  exact || len < SIP_READ_MAX ? len : SIP_READ_MAX, exact);
}

/* The library gives no size limit to a message that began in the read of the one before it. */
msg_t *msg_next(msg_t *msg)
{
	msg_t *next = library_msg_next(msg);

	if (next)
		msg_maxsize(next, msg_maxsize(msg, 0));
	return next;
}

/* msg_size includes a body that is still awaited, and its NUL. */
static bool is_too_large(msg_t *msg, bool is_complete)
{
	size_t library_limit = msg_maxsize(msg, 0);
	size_t size = (size_t)msg_size(msg) + SIP_SIZE_MARGIN;

	if (!is_complete)
		size += (size_t)msg_buf_committed(msg) - 1;
	return library_limit && size > library_limit;
}

/* Sees every message before nta, which answers malformed ones without telling the program. */
int msg_extract(msg_t *msg)
{
	sip_t *sip = sip_object(msg);
	/* Its size is known and allowed then, and the library will count the body a second time. */
	bool awaited_body = msg_get_flags(msg, MSG_FLG_FRAGS);
	int result = sip ? extract_within_limit(msg, sip) : library_msg_extract(msg);
	struct addr source;

	if (result >= 0 && !awaited_body && is_too_large(msg, result > 0)) {
		msg_mark_as_complete(msg, MSG_FLG_TOOLARGE | MSG_FLG_ERROR);
		result = -1;
	}
	if (!sip || addr_from_sockaddr(&source, &msg_addr(msg)->su_sa) != 0)
		return result;
	/* The library would pass a name in the top Via to a blocking getaddrinfo. */
	if (sip->sip_request && sip->sip_via)
		via_note_source(msg_home(msg), sip->sip_via, &source);
	/* A keep-alive is an empty line, and no fault. */
	if (result != 0 &&
	    (sip->sip_request || sip->sip_status || sip->sip_error ||
	     (sip->sip_flags & MSG_FLG_TOOLARGE)) &&
	    (result < 0 || sip->sip_error || sip_sanity_check(sip) < 0))
		log_malformed(sip, &source);
	return result;
}

__attribute__((constructor)) static void find_library_functions(void)
{
	library_msg_extract = dlsym(RTLD_NEXT, "msg_extract");
	library_msg_next = dlsym(RTLD_NEXT, "msg_next");
	library_timer_expire = dlsym(RTLD_NEXT, "su_timer_expire");
	library_recv_iovec = dlsym(RTLD_NEXT, "tport_recv_iovec");
}

int sofia_fixes_check(void)
{
	int64_t library_s = (int64_t)(su_now().tv_sec - SU_TIME_EPOCH);

	if (!library_msg_extract || !library_msg_next || !library_timer_expire ||
	    !library_recv_iovec || library_s > clock_mono_ms() / 1000)
		return ENOTSUP;
	return sofia_tls_fixes_check();
}
