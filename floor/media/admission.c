/* Whether there is room for a call, and which ports it gets. */
#include <errno.h>
#include <limits.h>
#include <unistd.h>

#include "floor/media/call.h"

/* The reserve is rounded up to whole calls, but leaves room for an ordinary one. */
static struct quota make_quota(unsigned total, unsigned per_call, unsigned percent)
{
	uint64_t calls = total / per_call;
	uint64_t reserved = (calls * percent + 99) / 100;

	if (reserved > 0 && reserved >= calls)
		reserved = calls - 1;
	return (struct quota){ total, (unsigned)reserved * per_call };
}

void admission_set_quotas(struct media *media, const struct media_settings *settings)
{
	unsigned percent = settings->reserved_percent;

	media->call_quota = settings->max_calls ? make_quota(settings->max_calls, 1, percent)
						: (struct quota){ UINT_MAX, 0 };
	media->descriptors = settings->descriptors;
	media->descriptors->reserved =
		make_quota(media->descriptors->shared, CALL_SOCKETS, percent).reserved;
	media->pair_quota = make_quota(media->ports.pair_count, CALL_PAIRS, percent);
}

static bool fits(struct quota quota, unsigned used, unsigned wanted, bool emergency)
{
	return used + wanted <= quota.total - (emergency ? 0 : quota.reserved);
}

static int check_room(const struct media *media, const struct media_open *open,
		      const int pool[FLOOR_SIDES])
{
	bool with_floor = open->mode != MEDIA_DUPLEX;
	unsigned pairs = (pool[0] == pool[1] ? 2 : 1) + with_floor;

	for (int side = 0; side < FLOOR_SIDES; side++) {
		unsigned used = media->ports.pair_count - media->ports.pools[pool[side]].free_count;

		if (!fits(media->pair_quota, used, pairs, open->emergency))
			return ENOSPC;
	}
	return descriptor_budget_admits_call(media->descriptors,
					     with_floor ? CALL_SOCKETS : CALL_SOCKETS - FLOOR_SIDES,
					     open->emergency)
		       ? 0
		       : EMFILE;
}

/* Binds the pair that holds *port, or any if that is 0, and notes it as the call's. */
static int take_pair(struct media_call *call, unsigned pool, uint16_t *port, int fds[2])
{
	struct ports *ports = &call->media->ports;
	int err = *port ? ports_take_again(ports, pool, *port, fds)
			: ports_take(ports, pool, port, fds);

	if (err)
		return err;
	*port &= (uint16_t)~1U;
	call->pairs[call->pair_count++] = (struct held_pair){ pool, *port };
	return 0;
}

static void adopt(struct media_call *call, int side, enum media_channel kind, int fd)
{
	call->legs[side].channels[kind].fd = fd;
	call->socket_count++;
	call->media->descriptors->sockets++;
}

static struct addr local_address(const struct media_call *call, unsigned pool, uint16_t port)
{
	struct addr address = call->media->ports.pools[pool].address;

	addr_set_port(&address, port);
	return address;
}

static int bind_audio(struct media_call *call, int side, struct media_local *local)
{
	uint16_t port = addr_port(&local->rtp);
	int fds[2];
	int err = take_pair(call, local->address_index, &port, fds);

	if (err)
		return err;
	adopt(call, side, MEDIA_RTP, fds[0]);
	adopt(call, side, MEDIA_RTCP, fds[1]);
	local->rtp = local_address(call, local->address_index, port);
	call->legs[side].family = addr_family(&local->rtp);
	return 0;
}

/* The caller's floor port is the even one of a pair and the callee's the odd one. */
static int bind_floor(struct media_call *call, struct media_local local[FLOOR_SIDES])
{
	bool shared = local[0].address_index == local[1].address_index;
	uint16_t port = 0;
	int fds[2];

	for (int side = 0; side < FLOOR_SIDES; side++) {
		if (side == 0 || !shared) {
			port = addr_port(&local[side].floor);

			int err = take_pair(call, local[side].address_index, &port, fds);

			if (err)
				return err;
		}
		adopt(call, side, MEDIA_FLOOR, fds[side]);
		if (!shared)
			close(fds[floor_other(side)]);
		local[side].floor = local_address(call, local[side].address_index, port + side);
	}
	return 0;
}

static void give_back_pairs(struct media_call *call, unsigned keep)
{
	while (call->pair_count > keep) {
		const struct held_pair *pair = &call->pairs[--call->pair_count];

		ports_give_back(&call->media->ports, pair->pool, pair->port);
	}
}

static void close_channels(struct media_call *call, enum media_channel kind)
{
	for (int side = 0; side < FLOOR_SIDES; side++) {
		if (call->legs[side].channels[kind].fd < 0)
			continue;
		channel_close(&call->legs[side].channels[kind]);
		call->socket_count--;
		call->media->descriptors->sockets--;
	}
}

static int choose_addresses(const struct media *media, const struct media_open *open,
			    struct media_local local[FLOOR_SIDES])
{
	int pool[FLOOR_SIDES];

	for (int side = 0; side < FLOOR_SIDES; side++) {
		pool[side] = ports_choose_pool(&media->ports, open->family[side]);
		if (pool[side] < 0)
			return EAFNOSUPPORT;
		local[side] = (struct media_local){ .address_index = (unsigned)pool[side] };
	}
	return check_room(media, open, pool);
}

/* By address and not by index, which a changed configuration may have moved. */
static int find_addresses(const struct media *media, const struct media_open *open,
			  struct media_local local[FLOOR_SIDES])
{
	for (int side = 0; side < FLOOR_SIDES; side++) {
		const struct media_local *before = &open->reopen[side];
		unsigned pool = 0;

		while (pool < media->ports.pool_count &&
		       !addr_same_host(&media->ports.pools[pool].address, &before->rtp))
			pool++;
		if (pool == media->ports.pool_count)
			return EADDRNOTAVAIL;
		local[side] = (struct media_local){ .address_index = pool, .rtp = before->rtp };
		if (open->mode != MEDIA_DUPLEX)
			local[side].floor = before->floor;
	}
	return 0;
}

static int try_bind(struct media_call *call, const struct media_open *open,
		    struct media_local local[FLOOR_SIDES])
{
	int err = open->reopen ? find_addresses(call->media, open, local)
			       : choose_addresses(call->media, open, local);

	for (int side = 0; side < FLOOR_SIDES && !err; side++)
		err = bind_audio(call, side, &local[side]);
	if (!err && (open->reopen ? addr_is_set(&local[0].floor) : open->mode != MEDIA_DUPLEX))
		err = bind_floor(call, local);
	if (err) {
		for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
			close_channels(call, kind);
		give_back_pairs(call, 0);
	}
	return err;
}

int admission_bind(struct media_call *call, const struct media_open *open,
		   struct media_local local[FLOOR_SIDES])
{
	const struct media *media = call->media;

	if (!open->reopen && !fits(media->call_quota, media->calls, 1, open->emergency))
		return ENOSPC;

	int err = try_bind(call, open, local);
	bool is_shortage = err == ENOSPC || err == EMFILE || err == EADDRINUSE;

	return is_shortage && open->may_wait && !LIST_EMPTY(&media->closing) ? EAGAIN : err;
}

void media_await_ports(struct media *media, struct media_waiter *waiter)
{
	waiter->due = media->closes_begun;
	waiter->is_waiting = true;
	TAILQ_INSERT_TAIL(&media->waiters, waiter, link);
}

void media_stop_waiting(struct media *media, struct media_waiter *waiter)
{
	if (waiter->is_waiting)
		TAILQ_REMOVE(&media->waiters, waiter, link);
	waiter->is_waiting = false;
}

static void wake_waiters(struct media *media)
{
	struct media_waiter *first;

	while ((first = TAILQ_FIRST(&media->waiters)) && first->due <= media->closes_ended) {
		media_stop_waiting(media, first);
		first->ready(first);
	}
}

void admission_drop_floor_ports(struct media_call *call)
{
	close_channels(call, MEDIA_FLOOR);
	give_back_pairs(call, FLOOR_SIDES);
}

void admission_give_back(struct media_call *call)
{
	if (call->pair_count == 0)
		return;
	LIST_REMOVE(call, closing_link);
	give_back_pairs(call, 0);
	call->media->descriptors->sockets -= call->socket_count;
	call->media->closes_ended++;
	wake_waiters(call->media);
}
