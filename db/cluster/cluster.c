#include "db/cluster/cluster.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/cluster/items.h"
#include "db/internal.h"
#include "lib/base/log.h"

static void begin_tenure(struct cluster *cluster, enum wish wish)
{
	cluster->stance = (struct stance){ cluster->stance.tenure + 1, wish };
	cluster->standby = wish == WISH_STAND_BY;
	cluster->deposed = wish == WISH_QUEUE;
	client_set_stance(cluster->client, cluster->stance);
}

static void give_up_calls(struct cluster *cluster, enum wish wish)
{
	size_t dropped = calls_drop_own(cluster->db, &cluster->handler);

	begin_tenure(cluster, wish);
	if (wish == WISH_QUEUE)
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
	bool is_first = cluster->stance.wish == WISH_WATCH;

	if (!is_first && changes == cluster->address_changes)
		return;
	cluster->address_changes = changes;
	if (is_first ? !is_here : !cluster->standby)
		give_up_calls(cluster, WISH_STAND_BY);
	if (is_here)
		begin_tenure(cluster, WISH_SEIZE);
}

static void take_calls(struct cluster *cluster, const struct news *news)
{
	struct fields items = { news->body.data, news->body.len, false };
	size_t adopted = 0;

	calls_store_own_again(cluster->db);
	for (struct item item; items_next(&items, &item);) {
		if (item.kind == KIND_CALL)
			adopted += calls_take_stored(
				cluster->db, &item,
				news->type == NEWS_INHERITED ? &cluster->handler : NULL);
	}
	if (news->type != NEWS_INHERITED)
		return;
	cluster->deposed = false;
	cluster->adopted += adopted;
	log_event(LEVEL_NOTICE, "cluster_active", LOG_TEXT("address", cluster->address),
		  LOG_INT("run", cluster->db->run), LOG_INT("calls", adopted));
}

static void take_news(struct cluster *cluster, const struct news *news)
{
	struct db *db = cluster->db;
	bool is_current = news->number == cluster->stance.tenure;

	switch (news->type) {
	case NEWS_CHANGES:
	case NEWS_ECHO:
		replica_merge(db, &news->body, news->type == NEWS_ECHO);
		break;
	case NEWS_CATCH_UP:
		replica_begin_catch_up(&cluster->replica, news->number);
		break;
	case NEWS_SWEEP:
		if (replica_sweep(db))
			client_end_sweep(cluster->client, cluster->replica.round);
		break;
	case NEWS_ISOLATED:
		calls_forget_others(db);
		break;
	case NEWS_RUN:
		db->run = (uint32_t)news->number;
		break;
	case NEWS_INHERITED:
	case NEWS_STORED:
		if (is_current)
			take_calls(cluster, news);
		break;
	case NEWS_DEPOSED:
		if (is_current)
			give_up_calls(cluster, WISH_QUEUE);
		break;
	case NEWS_SETTLED:
		cluster->settled_tenure = news->number;
		if (cluster->stance.wish == WISH_WATCH && !cluster->refusal.len)
			buf_add_text(&cluster->refusal, buf_text(&news->body));
		break;
	}
}

static void read_news(struct cluster *cluster, bool wait)
{
	struct news_list list;
	uint64_t count = 0;

	news_take(&cluster->news, &list, wait);
	for (const struct news *news = STAILQ_FIRST(&list); news; news = STAILQ_NEXT(news, link)) {
		take_news(cluster, news);
		count++;
	}
	news_list_clear(&list);
	client_news_read(cluster->client, count);
}

static void on_message(struct mailbox_message *message)
{
	struct cluster *cluster = CONTAINER_OF(message, struct cluster, news.message);

	cluster->news.posted = false;
	if (cluster->db->closing)
		return;
	if (cluster->stance.wish != WISH_WATCH)
		follow_address(cluster);
	read_news(cluster, false);
}

static void wait_until_settled(struct cluster *cluster)
{
	while (cluster->settled_tenure < cluster->stance.tenure)
		read_news(cluster, true);
}

int cluster_start(struct db *db, const struct db_cluster *settings, struct buf *error)
{
	struct cluster *cluster = calloc(1, sizeof(*cluster));
	int err;

	if (!(db->cluster = cluster))
		return ENOMEM;
	cluster->db = db;
	cluster->stance = (struct stance){ 1, WISH_WATCH };
	cluster->standby = true;
	addr_format(&settings->address, cluster->address);
	news_queue_init(&cluster->news, db->mailbox, on_message);
	if ((err = address_watch_start(&cluster->watch, &settings->address, &cluster->news)) != 0) {
		buf_printf(error, "cluster.address: cannot watch this machine's addresses: %s",
			   strerror(err));
		return err;
	}
	if ((err = client_start(&cluster->client, db, settings, cluster->stance, &cluster->news)) !=
	    0)
		return err;
	wait_until_settled(cluster);
	if (!cluster->refusal.len)
		return 0;
	buf_printf(error, "cluster: %s", buf_text(&cluster->refusal));
	return EACCES;
}

size_t cluster_serve(struct cluster *cluster, const struct db_call_handler *handler)
{
	cluster->handler = *handler;
	follow_address(cluster);
	if (client_is_connected(cluster->client))
		wait_until_settled(cluster);
	return cluster->adopted;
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
	news_list_clear(&cluster->news.list);
	replica_free(&cluster->replica);
	buf_free(&cluster->refusal);
	free(cluster);
}
