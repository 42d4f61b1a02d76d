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

static int (*library_msg_extract)(msg_t *msg);
static int (*library_timer_expire)(su_timer_queue_t *timers, su_duration_t *wait_ms, su_time_t now);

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
		    LOG_TEXT("reason", reason),
		    LOG_TEXT("header", sip->sip_error ? sip->sip_error->er_name : NULL));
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

/* Sees every message before nta, which answers malformed ones without telling the program. */
int msg_extract(msg_t *msg)
{
	sip_t *sip = sip_object(msg);
	int result = sip ? extract_within_limit(msg, sip) : library_msg_extract(msg);
	struct addr source;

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
	library_msg_extract = (int (*)(msg_t *))dlsym(RTLD_NEXT, "msg_extract");
	library_timer_expire = (int (*)(su_timer_queue_t *, su_duration_t *, su_time_t))dlsym(
		RTLD_NEXT, "su_timer_expire");
}

int sofia_fixes_check(void)
{
	int64_t library_s = (int64_t)(su_now().tv_sec - SU_TIME_EPOCH);

	if (!library_msg_extract || !library_timer_expire || library_s > clock_mono_ms() / 1000)
		return ENOTSUP;
	return sofia_tls_fixes_check();
}
