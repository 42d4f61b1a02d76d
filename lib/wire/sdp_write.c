/* Writes a session description, its lines in the order of RFC 8866 5. */
#include <errno.h>
#include <inttypes.h>

#include "lib/wire/sdp_attribute.h"

/* Writes nothing if value is NULL. */
static void write_line(struct buf *out, const char *start, const char *value)
{
	if (!value)
		return;
	buf_add_text(out, start);
	buf_add_text(out, value);
	buf_add_text(out, "\r\n");
}

/* Ends the line that start continues or begins. */
static void write_host(struct buf *out, const char *start, const struct addr *addr)
{
	char host[ADDR_TEXT_SIZE];

	buf_add_text(out, start);
	write_line(out, addr_family(addr) == AF_INET6 ? "IN IP6 " : "IN IP4 ",
		   addr_is_set(addr) ? addr_format_host(addr, host) : "0.0.0.0");
}

static void write_bandwidths(struct buf *out, const struct sdp_bandwidths *bandwidths)
{
	for (size_t i = 0; i < bandwidths->count; i++)
		write_line(out, "b=", bandwidths->values[i]);
}

static void write_media_line(struct buf *out, const struct sdp_media *media)
{
	unsigned port = addr_port(&media->address);

	switch (media->kind) {
	case SDP_AUDIO:
		buf_printf(out, "m=audio %u RTP/%sAVP%s", port, media->secure ? "S" : "",
			   media->feedback ? "F" : "");
		for (size_t i = 0; i < media->format_count; i++)
			buf_printf(out, " %u", media->formats[i].number);
		/* The grammar wants a format even on a rejected line. */
		buf_add_text(out, media->format_count ? "\r\n" : " 0\r\n");
		break;
	case SDP_FLOOR:
		buf_printf(out, "m=application %u udp MCPTT\r\n", port);
		break;
	case SDP_OTHER:
		buf_printf(out, "m=%s %u %s %s\r\n", media->type, port, media->proto,
			   media->other_formats);
		break;
	}
}

static void write_rtcp(struct buf *out, const struct sdp_media *media)
{
	if (addr_is_set(&media->rtcp)) {
		buf_printf(out, "a=rtcp:%u", addr_port(&media->rtcp));
		if (addr_same_host(&media->rtcp, &media->address))
			buf_add_text(out, "\r\n");
		else
			write_host(out, " ", &media->rtcp);
	}
	if (media->rtcp_mux)
		buf_add_text(out, "a=rtcp-mux\r\n");
}

static void write_audio_attributes(struct buf *out, const struct sdp_media *media)
{
	for (size_t i = 0; i < media->format_count; i++) {
		const struct sdp_format *format = &media->formats[i];

		if (format->rtpmap)
			buf_printf(out, "a=rtpmap:%u %s\r\n", format->number, format->rtpmap);
		if (format->fmtp)
			buf_printf(out, "a=fmtp:%u %s\r\n", format->number, format->fmtp);
	}
	if (media->ptime)
		buf_printf(out, "a=ptime:%u\r\n", media->ptime);
	if (media->maxptime)
		buf_printf(out, "a=maxptime:%u\r\n", media->maxptime);
	write_rtcp(out, media);
	if (media->has_ssrc)
		buf_printf(out, "a=ssrc:%" PRIu32 "%s%s\r\n", media->ssrc,
			   media->ssrc_attribute ? " " : "",
			   media->ssrc_attribute ? media->ssrc_attribute : "");
	for (size_t i = 0; i < media->crypto_count; i++)
		sdp_crypto_write(out, &media->crypto[i]);
}

static void write_media(struct buf *out, const struct sdp_media *media, const struct addr *shared)
{
	write_media_line(out, media);
	if (!addr_port(&media->address))
		return;
	if (media->kind == SDP_AUDIO && media->speech)
		buf_add_text(out, "i=speech\r\n");
	if (!addr_same_host(&media->address, shared))
		write_host(out, "c=", &media->address);
	write_bandwidths(out, &media->bandwidths);
	if (media->kind == SDP_AUDIO)
		write_audio_attributes(out, media);
	else if (media->kind == SDP_FLOOR)
		sdp_floor_write(out, &media->floor);
	write_line(out, "a=key-mgmt:", media->key_mgmt);
	if (media->kind == SDP_AUDIO || media->direction != SDP_SENDRECV)
		write_line(out, "a=", sdp_direction_names[media->direction]);
}

static const struct addr *shared_host(const struct sdp *sdp)
{
	for (size_t i = 0; i < sdp->media_count; i++)
		if (addr_port(&sdp->media[i].address))
			return &sdp->media[i].address;
	return &sdp->origin;
}

void sdp_write(struct buf *out, const struct sdp *sdp)
{
	const struct addr *shared = shared_host(sdp);

	buf_printf(out, "v=0\r\no=- %" PRIu64 " %" PRIu64, sdp->session_id, sdp->version);
	write_host(out, " ", addr_is_set(&sdp->origin) ? &sdp->origin : shared);
	write_host(out, "s=-\r\nc=", shared);
	write_bandwidths(out, &sdp->bandwidths);
	buf_add_text(out, "t=0 0\r\n");
	write_line(out, "a=key-mgmt:", sdp->key_mgmt);
	for (size_t i = 0; i < sdp->media_count; i++)
		write_media(out, &sdp->media[i], shared);
}

int sdp_copy(struct sdp **copyp, const struct sdp *sdp)
{
	struct buf text = { 0 };

	sdp_write(&text, sdp);

	const char *cause = text.failed ? wire_out_of_memory : sdp_read(copyp, text.data, text.len);

	buf_free(&text);
	if (!cause)
		return 0;
	return cause == wire_out_of_memory ? ENOMEM : EINVAL;
}
