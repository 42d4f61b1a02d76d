#include "db/cluster/cluster.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/cluster/address.h"
#include "db/cluster/replica.h"
#include "db/redis/client.h"
#include "db/redis/encoding.h"
#include "lib/base/log.h"

struct cluster {
	char address[ADDR_TEXT_SIZE];
	struct cluster_call_handler handler; /* once calls can be served */

	struct address_watch *watch;
	uint64_t address_changes;
	struct lease_state lease;
	atomic_bool standby;
	atomic_bool deposed;

	struct replica replica;
	struct repl_event_queue events;
	struct redis_client *client;

	int64_t ready_epoch;
	struct buf refusal;
	size_t adopted;
	bool has_adopted; /* in this epoch */
	uint32_t run;
	bool stopping;
};

static void begin_epoch(struct cluster *cluster, enum lease_mode mode)
{
	cluster->lease = (struct lease_state){ cluster->lease.epoch + 1, mode };
	cluster->standby = mode == LEASE_STANDBY;
	cluster->deposed = mode == LEASE_QUEUE;
	cluster->has_adopted = false;
	client_set_lease_state(cluster->client, cluster->lease);
}

static void give_up_calls(struct cluster *cluster, enum lease_mode mode)
{
	size_t dropped = cluster->handler.drop_all(cluster->handler.argument);

	begin_epoch(cluster, mode);
	if (mode == LEASE_QUEUE)
		log_event(LEVEL_ERROR, "cluster_deposed", LOG_TEXT("address", cluster->address),
			  LOG_INT("calls", dropped));
	else
		log_event(LEVEL_NOTICE, "cluster_standby", LOG_TEXT("address", cluster->address),
			  LOG_INT("calls", dropped));
}

static void follow_address(struct cluster *cluster)
{
	uint64_t changes = address_watch_changes(cluster->watch);
	bool is_here = changes % 2 == 1;
	bool is_first = cluster->lease.mode == LEASE_STARTING;

	if (!is_first && changes == cluster->address_changes)
		return;
	cluster->address_changes = changes;
	if (is_first ? !is_here : !cluster->standby)
		give_up_calls(cluster, LEASE_STANDBY);
	if (is_here)
		begin_epoch(cluster, LEASE_SEIZE);
}

static void take_calls(struct cluster *cluster, const struct repl_event *event)
{
	const struct cluster_call_handler *handler = &cluster->handler;
	bool adopt = event->type == REPL_CALLS_TO_ADOPT;
	struct fields encoded = { event->body.data, event->body.len, false };
	size_t adopted = 0;

	handler->store_again(handler->argument);
	for (struct record_data data; encoding_next(&encoded, &data);) {
		if (data.kind == KIND_CALL)
			adopted += handler->take_stored(handler->argument, &data, adopt);
	}
	handler->all_taken(handler->argument);
	if (!adopt)
		return;
	cluster->deposed = false;
	cluster->has_adopted = true;
	cluster->adopted += adopted;
	log_event(LEVEL_NOTICE, "cluster_active", LOG_TEXT("address", cluster->address),
		  LOG_INT("run", cluster->run), LOG_INT("calls", adopted));
}

static void handle_event(struct cluster *cluster, const struct repl_event *event)
{
	bool is_current = event->number == cluster->lease.epoch;

	switch (event->type) {
	case REPL_CHANGES:
	case REPL_ECHO:
		replica_merge(&cluster->replica, &event->body, event->type == REPL_ECHO);
		break;
	case REPL_CATCH_UP:
		replica_begin_catch_up(&cluster->replica, event->number);
		break;
	case REPL_SWEEP:
		if (replica_sweep(&cluster->replica))
			client_end_sweep(cluster->client, cluster->replica.round);
		break;
	case REPL_ISOLATED:
		replica_evict_others_calls(&cluster->replica);
		break;
	case REPL_RUN:
		cluster->run = (uint32_t)event->number;
		break;
	case REPL_CALLS_TO_ADOPT:
	case REPL_CALLS_TO_CORRECT:
		if (is_current)
			take_calls(cluster, event);
		break;
	case REPL_LEASE_LOST:
		if (is_current)
			give_up_calls(cluster, LEASE_QUEUE);
		break;
	case REPL_READY:
		cluster->ready_epoch = event->number;
		if (cluster->lease.mode == LEASE_STARTING && !cluster->refusal.len)
			buf_add_text(&cluster->refusal, buf_text(&event->body));
		break;
	}
}

static void read_events(struct cluster *cluster, bool wait)
{
	struct repl_event_list list;
	uint64_t count = 0;

	repl_event_take(&cluster->events, &list, wait);
	for (const struct repl_event *event = STAILQ_FIRST(&list); event;
	     event = STAILQ_NEXT(event, link)) {
		handle_event(cluster, event);
		count++;
	}
	repl_event_list_clear(&list);
	client_events_read(cluster->client, count);
}

static void on_message(struct mailbox_message *message)
{
	struct cluster *cluster = CONTAINER_OF(message, struct cluster, events.message);

	repl_event_delivered(&cluster->events);
	if (cluster->stopping)
		return;
	if (cluster->lease.mode != LEASE_STARTING)
		follow_address(cluster);
	read_events(cluster, false);
}

static void wait_until_ready(struct cluster *cluster)
{
	while (cluster->ready_epoch < cluster->lease.epoch)
		read_events(cluster, true);
}

static int start_client(struct cluster *cluster, const struct cluster_setup *setup)
{
	struct redis_client_settings settings = { .cluster = setup->settings,
						  .domain = setup->domain,
						  .journal = setup->records->journal,
						  .events = &cluster->events,
						  .lease = cluster->lease,
						  .runs = setup->runs };

	return client_start(&cluster->client, &settings);
}

int cluster_start(struct cluster **clusterp, const struct cluster_setup *setup, struct buf *error)
{
	const struct addr *address = &setup->settings->address;
	struct cluster *cluster = calloc(1, sizeof(*cluster));
	int err;

	if (!(*clusterp = cluster))
		return ENOMEM;
	cluster->replica = (struct replica){ .records = setup->records };
	cluster->lease = (struct lease_state){ 1, LEASE_STARTING };
	cluster->standby = true;
	addr_format(address, cluster->address);
	repl_event_queue_init(&cluster->events, setup->mailbox, on_message);
	if ((err = address_watch_start(&cluster->watch, address, &cluster->events)) != 0) {
		buf_printf(error, "cluster.address: cannot watch this machine's addresses: %s",
			   strerror(err));
		return err;
	}
	if ((err = start_client(cluster, setup)) != 0)
		return err;
	wait_until_ready(cluster);
	if (!cluster->refusal.len)
		return 0;
	buf_printf(error, "cluster: %s", buf_text(&cluster->refusal));
	return EACCES;
}

size_t cluster_serve(struct cluster *cluster, const struct cluster_call_handler *handler)
{
	cluster->handler = *handler;
	follow_address(cluster);
	if (client_is_connected(cluster->client))
		wait_until_ready(cluster);
	return cluster->adopted;
}

void cluster_begin_stop(struct cluster *cluster)
{
	if (cluster)
		cluster->stopping = true;
}

void cluster_stop(struct cluster *cluster)
{
	if (!cluster)
		return;
	address_watch_stop(cluster->watch);
	client_stop(cluster->client);
}

void cluster_free(struct cluster *cluster)
{
	if (!cluster)
		return;
	repl_event_list_clear(&cluster->events.list);
	buf_free(&cluster->refusal);
	free(cluster);
}

const char *cluster_address(const struct cluster *cluster)
{
	return cluster->address;
}

int64_t cluster_lease_epoch(const struct cluster *cluster)
{
	return cluster->lease.epoch;
}

uint32_t cluster_run(const struct cluster *cluster)
{
	return cluster->run;
}

bool cluster_has_adopted(const struct cluster *cluster)
{
	return cluster->has_adopted;
}

bool cluster_is_standby(const struct cluster *cluster)
{
	return cluster->standby;
}

bool cluster_is_deposed(const struct cluster *cluster)
{
	return cluster->deposed;
}
