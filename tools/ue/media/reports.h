/* What was sent and received, and the RTCP reports that tell it (RFC 3550 6.4). */
#ifndef TOOLS_UE_MEDIA_REPORTS_H
#define TOOLS_UE_MEDIA_REPORTS_H

#include "lib/base/buf.h"
#include "lib/wire/rtp.h"

/* Start from { 0 }. A `clock` is the time now, in the units of the RTP timestamps. */
struct reports {
	uint32_t packets_sent, octets_sent;
	uint32_t sent_at_last_report;
	uint32_t packets_received;
	uint32_t packets_lost; /* inside talk bursts; between them the server holds packets back */

	uint32_t source;
	uint32_t highest; /* sequence number, extended by its wraps */
	uint32_t transit;
	uint32_t jitter_16ths;
	uint32_t received_at_last_report, lost_at_last_report;
	uint32_t sender_report_stamp; /* the middle of the NTP time in the peer's last report */
	int64_t sender_report_ms;
};

void reports_count_sent(struct reports *reports, size_t payload_len);
void reports_count_received(struct reports *reports, const struct rtp_header *rtp, uint32_t clock);

void reports_read(struct reports *reports, const uint8_t *rtcp, size_t len, int64_t wall_ms);
/* Appends a sender or receiver report, and our CNAME. */
void reports_write(struct reports *reports, struct buf *out, uint32_t ssrc, const char *cname,
		   uint32_t clock, int64_t wall_ms);

#endif
