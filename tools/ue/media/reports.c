#include "tools/ue/media/reports.h"

#include <stdlib.h>
#include <string.h>

#include "lib/wire/octets.h"

#define RTCP_VERSION 0x80
#define RTCP_SENDER_REPORT 200
#define RTCP_RECEIVER_REPORT 201
#define RTCP_SOURCE_DESCRIPTION 202
#define ITEM_CNAME 1
#define SENDER_INFO_WORDS 5
#define REPORT_BLOCK_WORDS 6
#define MOST_LOST 0x7fffff
#define NTP_AT_1970 2208988800U

void reports_count_sent(struct reports *reports, size_t payload_len)
{
	reports->packets_sent++;
	reports->octets_sent += payload_len;
}

void reports_count_received(struct reports *reports, const struct rtp_header *rtp, uint32_t clock)
{
	int ahead = (int16_t)(rtp->sequence - reports->highest);
	uint32_t transit = clock - rtp->timestamp;

	if (reports->packets_received++ == 0 || rtp->ssrc != reports->source) {
		reports->source = rtp->ssrc;
		reports->highest = rtp->sequence;
	} else if (ahead > 0) {
		reports->highest += ahead;
		reports->packets_lost += rtp->marker ? 0 : ahead - 1;
		/* RFC 3550 A.8 */
		reports->jitter_16ths += (uint32_t)llabs((int32_t)(transit - reports->transit)) -
					 (reports->jitter_16ths + 8) / 16;
	} else if (ahead < 0 && reports->packets_lost > reports->lost_at_last_report) {
		reports->packets_lost--;
	}
	reports->transit = transit;
}

void reports_read(struct reports *reports, const uint8_t *rtcp, size_t len, int64_t wall_ms)
{
	struct octets in = { rtcp, len, false };
	uint32_t stamp;

	if (!rtcp_is_compound(rtcp, len) || rtcp[1] != RTCP_SENDER_REPORT)
		return;
	octets_take(&in, RTCP_HEADER_LEN + 2);
	stamp = octets_uint(&in, 4);
	if (in.failed)
		return;
	reports->sender_report_stamp = stamp;
	reports->sender_report_ms = wall_ms;
}

static void add_header(struct buf *out, uint8_t type, unsigned count, size_t words, uint32_t ssrc)
{
	octets_add_uint(out, 1, RTCP_VERSION | count);
	octets_add_uint(out, 1, type);
	octets_add_uint(out, 2, words + 1);
	octets_add_uint(out, 4, ssrc);
}

static void add_sender_info(const struct reports *reports, struct buf *out, uint32_t clock,
			    int64_t wall_ms)
{
	octets_add_uint(out, 4, (uint32_t)(wall_ms / 1000 + NTP_AT_1970));
	octets_add_uint(out, 4, (wall_ms % 1000 << 32) / 1000);
	octets_add_uint(out, 4, clock);
	octets_add_uint(out, 4, reports->packets_sent);
	octets_add_uint(out, 4, reports->octets_sent);
}

static void add_report_block(const struct reports *reports, struct buf *out, int64_t wall_ms)
{
	uint64_t lost = reports->packets_lost - reports->lost_at_last_report;
	uint64_t expected = lost + (reports->packets_received - reports->received_at_last_report);
	int64_t delay_ms = reports->sender_report_stamp ? wall_ms - reports->sender_report_ms : 0;

	octets_add_uint(out, 4, reports->source);
	octets_add_uint(out, 1, lost * 256 / expected);
	octets_add_uint(out, 3,
			reports->packets_lost < MOST_LOST ? reports->packets_lost : MOST_LOST);
	octets_add_uint(out, 4, reports->highest);
	octets_add_uint(out, 4, reports->jitter_16ths / 16);
	octets_add_uint(out, 4, reports->sender_report_stamp);
	octets_add_uint(out, 4, (uint32_t)(delay_ms * 65536 / 1000));
}

static void add_cname(struct buf *out, uint32_t ssrc, const char *cname)
{
	static const uint8_t zeros[4];
	size_t item_len = 2 + strlen(cname);

	add_header(out, RTCP_SOURCE_DESCRIPTION, 1, item_len / 4 + 1, ssrc);
	octets_add_uint(out, 1, ITEM_CNAME);
	octets_add_counted(out, 1, cname, strlen(cname));
	buf_add(out, zeros, 4 - item_len % 4);
}

void reports_write(struct reports *reports, struct buf *out, uint32_t ssrc, const char *cname,
		   uint32_t clock, int64_t wall_ms)
{
	bool sent = reports->packets_sent != reports->sent_at_last_report;
	bool received = reports->packets_received != reports->received_at_last_report;

	add_header(out, sent ? RTCP_SENDER_REPORT : RTCP_RECEIVER_REPORT, received,
		   sent * SENDER_INFO_WORDS + received * REPORT_BLOCK_WORDS, ssrc);
	if (sent)
		add_sender_info(reports, out, clock, wall_ms);
	if (received)
		add_report_block(reports, out, wall_ms);
	add_cname(out, ssrc, cname);
	reports->sent_at_last_report = reports->packets_sent;
	reports->received_at_last_report = reports->packets_received;
	reports->lost_at_last_report = reports->packets_lost;
}
