#include "floor/media/admission.h"

#include <errno.h>
#include <limits.h>
#include <unistd.h>

/* Capacity and the reserve are reckoned in private calls with floor control, on one address. */
#define CALL_PAIRS 3 /* two for audio, and one that the floor ports share */
#define CALL_SOCKETS (2 * MEDIA_CHANNELS)

/* The reserve is rounded up to whole calls, but leaves room for an ordinary one. */
static struct quota make_quota(unsigned total, unsigned per_call, unsigned percent)
{
	uint64_t calls = total / per_call;
	uint64_t reserved = (calls * percent + 99) / 100;

	if (reserved > 0 && reserved >= calls)
		reserved = calls - 1;
	return (struct quota){ total, (unsigned)reserved * per_call };
}

static bool fits(struct quota quota, unsigned used, unsigned wanted, bool emergency)
{
	return used + wanted <= quota.total - (emergency ? 0 : quota.reserved);
}

int admission_init(struct admission *admission, const struct media_settings *settings)
{
	unsigned percent = settings->reserved_percent;
	int err = ports_init(&admission->ports, settings);

	if (err)
		return err;
	if (admission->ports.pair_count < CALL_PAIRS)
		return EINVAL;
	TAILQ_INIT(&admission->waiters);
	admission->bridge_quota = settings->max_calls ? make_quota(settings->max_calls, 1, percent)
						      : (struct quota){ UINT_MAX, 0 };
	admission->descriptors = settings->descriptors;
	admission->descriptors->reserved =
		make_quota(admission->descriptors->shared, CALL_SOCKETS, percent).reserved;
	admission->pair_quota = make_quota(admission->ports.pair_count, CALL_PAIRS, percent);
	return 0;
}

void admission_destroy(struct admission *admission)
{
	ports_destroy(&admission->ports);
}

static unsigned least(unsigned a, unsigned b)
{
	return a < b ? a : b;
}

unsigned admission_capacity(const struct admission *admission)
{
	unsigned by_ports =
		admission->pair_quota.total / CALL_PAIRS * (unsigned)admission->ports.pool_count;

	return least(least(by_ports, admission->descriptors->shared / CALL_SOCKETS),
		     admission->bridge_quota.total);
}

bool admission_add_bridge(struct admission *admission, bool emergency, bool restored)
{
	if (!restored && !fits(admission->bridge_quota, admission->bridges, 1, emergency))
		return false;
	admission->bridges++;
	return true;
}

void admission_remove_bridge(struct admission *admission)
{
	admission->bridges--;
}

/* 0 if it has none. */
static uint16_t port_of(const struct media_local *local, enum media_channel kind)
{
	if (kind == MEDIA_FLOOR)
		return addr_is_set(&local->floor) ? addr_port(&local->floor) : 0;
	return addr_port(&local->rtp) + (kind == MEDIA_RTCP);
}

static void adopt(struct admission *admission, struct port_binding *binding,
		  enum media_channel kind, uint16_t port, int fd)
{
	struct addr address = admission->ports.pools[binding->local.address_index].address;

	addr_set_port(&address, port);
	if (kind == MEDIA_RTP)
		binding->local.rtp = address;
	else if (kind == MEDIA_FLOOR)
		binding->local.floor = address;
	binding->fds[kind] = fd;
	admission->descriptors->sockets++;
}

static void give_back(struct admission *admission, const struct media_local *local,
		      enum media_channel kind)
{
	if (port_of(local, kind) == 0)
		return;
	ports_give_back(&admission->ports, local->address_index, port_of(local, kind));
	admission->descriptors->sockets--;
}

void admission_unbind(struct admission *admission, struct port_binding *binding,
		      enum media_channel kind)
{
	if (binding->fds[kind] < 0)
		return;
	close(binding->fds[kind]);
	binding->fds[kind] = -1;
	give_back(admission, &binding->local, kind);
	if (kind == MEDIA_FLOOR)
		binding->local.floor = (struct addr){ 0 };
}

/* Whether this endpoint's floor port is the odd one of the previous endpoint's pair. */
static bool shares_floor_pair(const struct port_binding bindings[], size_t i)
{
	return i % 2 == 1 && bindings[i].local.address_index == bindings[i - 1].local.address_index;
}

static int check_room(const struct admission *admission, const struct endpoint_request *request,
		      const struct port_binding bindings[])
{
	const struct ports *ports = &admission->ports;
	unsigned sockets = (unsigned)request->count * (MEDIA_CHANNELS - !request->floor_ports);

	for (size_t pool = 0; pool < ports->pool_count; pool++) {
		unsigned used = ports->pair_count - ports->pools[pool].free_count;
		unsigned wanted = 0;

		for (size_t i = 0; i < request->count; i++) {
			if (bindings[i].local.address_index == pool)
				wanted += 1 +
					  (request->floor_ports && !shares_floor_pair(bindings, i));
		}
		if (wanted > 0 && !fits(admission->pair_quota, used, wanted, request->emergency))
			return ENOSPC;
	}
	return descriptor_budget_admits_call(admission->descriptors, sockets, request->emergency)
		       ? 0
		       : EMFILE;
}

static int bind_audio(struct admission *admission, struct port_binding *binding)
{
	uint16_t port;
	int fds[2];
	int err = ports_take_pair(&admission->ports, binding->local.address_index, &port, fds);

	if (err)
		return err;
	adopt(admission, binding, MEDIA_RTP, port, fds[0]);
	adopt(admission, binding, MEDIA_RTCP, port + 1, fds[1]);
	return 0;
}

/* Takes one pair for the floor ports of two endpoints. Either may be NULL. */
static int bind_floor(struct admission *admission, struct port_binding *even,
		      struct port_binding *odd)
{
	struct port_binding *users[2] = { even, odd };
	unsigned pool = (even ? even : odd)->local.address_index;
	uint16_t port;
	int fds[2];
	int err = ports_take_pair(&admission->ports, pool, &port, fds);

	for (uint16_t i = 0; i < 2 && !err; i++) {
		if (users[i]) {
			adopt(admission, users[i], MEDIA_FLOOR, port + i, fds[i]);
		} else {
			close(fds[i]);
			ports_give_back(&admission->ports, pool, port + i);
		}
	}
	return err;
}

static int bind_floors(struct admission *admission, struct port_binding bindings[], size_t count)
{
	int err = 0;

	for (size_t i = 0; i < count && !err; i++) {
		bool next_shares = i + 1 < count && shares_floor_pair(bindings, i + 1);

		if (i % 2 == 0)
			err = bind_floor(admission, &bindings[i],
					 next_shares ? &bindings[i + 1] : NULL);
		else if (!shares_floor_pair(bindings, i))
			err = bind_floor(admission, NULL, &bindings[i]);
	}
	return err;
}

static int bind_new(struct admission *admission, const struct endpoint_request *request,
		    struct port_binding bindings[])
{
	for (size_t i = 0; i < request->count; i++) {
		int pool = ports_choose_pool(&admission->ports, request->params[i].family);

		if (pool < 0)
			return EAFNOSUPPORT;
		bindings[i].local.address_index = (unsigned)pool;
	}

	int err = check_room(admission, request, bindings);

	for (size_t i = 0; i < request->count && !err; i++)
		err = bind_audio(admission, &bindings[i]);
	return !err && request->floor_ports ? bind_floors(admission, bindings, request->count)
					    : err;
}

static int bind_as_before(struct admission *admission, struct port_binding *binding,
			  const struct media_local *before, bool floor_port)
{
	if (addr_port(&before->rtp) % 2 != 0)
		return EADDRNOTAVAIL;
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++) {
		uint16_t port = port_of(before, kind);
		int fd;

		if (kind == MEDIA_FLOOR && (!floor_port || port == 0))
			break;

		int err = ports_take(&admission->ports, binding->local.address_index, port, &fd);

		if (err)
			return err;
		adopt(admission, binding, kind, port, fd);
	}
	return 0;
}

static int bind_again(struct admission *admission, const struct endpoint_request *request,
		      struct port_binding bindings[])
{
	int err = 0;

	/* By address and not by index, which a changed configuration may have moved. */
	for (size_t i = 0; i < request->count; i++) {
		int pool = ports_find_pool(&admission->ports, &request->params[i].reopen->rtp);

		if (pool < 0)
			return EADDRNOTAVAIL;
		bindings[i].local.address_index = (unsigned)pool;
	}
	for (size_t i = 0; i < request->count && !err; i++)
		err = bind_as_before(admission, &bindings[i], request->params[i].reopen,
				     request->floor_ports);
	return err;
}

int admission_bind(struct admission *admission, const struct endpoint_request *request,
		   struct port_binding bindings[])
{
	for (size_t i = 0; i < request->count; i++)
		bindings[i] = (struct port_binding){ .fds = { -1, -1, -1 } };

	int err = (request->params[0].reopen ? bind_again : bind_new)(admission, request, bindings);
	bool is_shortage = err == ENOSPC || err == EMFILE || err == EADDRINUSE;
	bool any_closing = admission->closes_ended < admission->closes_begun;

	for (size_t i = 0; err && i < request->count; i++) {
		for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
			admission_unbind(admission, &bindings[i], kind);
	}
	return is_shortage && request->may_wait && any_closing ? EAGAIN : err;
}

void admission_wait(struct admission *admission, struct media_waiter *waiter)
{
	waiter->due = admission->closes_begun;
	waiter->is_waiting = true;
	TAILQ_INSERT_TAIL(&admission->waiters, waiter, link);
}

void admission_stop_waiting(struct admission *admission, struct media_waiter *waiter)
{
	if (waiter->is_waiting)
		TAILQ_REMOVE(&admission->waiters, waiter, link);
	waiter->is_waiting = false;
}

void admission_begin_close(struct admission *admission)
{
	admission->closes_begun++;
}

void admission_end_close(struct admission *admission, const struct media_local *local)
{
	struct media_waiter *first;

	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
		give_back(admission, local, kind);
	admission->closes_ended++;
	while ((first = TAILQ_FIRST(&admission->waiters)) &&
	       first->due <= admission->closes_ended) {
		admission_stop_waiting(admission, first);
		first->ready(first);
	}
}
