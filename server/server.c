#include "server/server.h"

#include <errno.h>
#include <string.h>

#include "authz/digest.h"
#include "floor/media.h"
#include "lib/base/clock.h"
#include "server/access/registrar.h"
#include "server/access/sender.h"
#include "server/call/calls.h"
#include "server/common/overload.h"
#include "server/sip/listeners.h"
#include "server/sip/next_hops.h"
#include "server/sip/route_names.h"
#include "server/common/tracing.h"
#include "server/users_file.h"

#define TICK_MS 1000

static bool admits(void *owner, const struct addr *source)
{
	const struct server *server = owner;

	return sender_is_admitted(&server->config, source);
}

static bool trusts(void *owner, const struct addr *source)
{
	const struct server *server = owner;

	return sender_is_trusted(&server->config, source) ||
	       (server->next_hops && next_hops_have_host(server->next_hops, source));
}

static enum resolution resolve_route(void *owner, const struct hop *flow, struct hop *hop)
{
	const struct server *server = owner;

	return server->route_names ? route_names_find(server->route_names, flow, hop)
				   : RESOLUTION_NONE;
}

static void on_request(void *owner, struct request *request)
{
	struct server *server = owner;

	if (message_method(request_message(request)) == METHOD_INVITE)
		calls_take_invite(server->calls, request);
	else
		registrar_take(server->registrar, request);
}

static bool intercepts(void *owner, struct span datagram, const struct hop *source)
{
	return shedding_intercepts(owner, datagram, source);
}

static const struct stack_handler stack_handler = {
	.admits = admits,
	.trusts = trusts,
	.resolve_route = resolve_route,
	.request = on_request,
	.intercepts = intercepts,
};

static void on_mail(struct watch *watch)
{
	mailbox_deliver(CONTAINER_OF(watch, struct server, mail)->mailbox);
}

static void on_tick(struct timer *timer)
{
	struct server *server = CONTAINER_OF(timer, struct server, tick);

	timer_start(timer, TICK_MS);
	registrar_tick(server->registrar);
	calls_tick(server->calls);
	server_keys_watch(&server->keys, clock_wall_ms());
	certificate_watch_tick(&server->certificate, clock_wall_ms());
	overload_tick(server->overload, clock_mono_ms());
}

static void on_next_hops_resolved(void *owner)
{
	struct server *server = owner;

	if (server->state != SERVER_STARTING)
		return;
	server->state = SERVER_RUNNING;
	server->ready(server);
}

static int start_loop(struct server *server)
{
	int err = loop_new(&server->loop);

	if (!err)
		err = mailbox_new(&server->mailbox);
	if (!err)
		err = watch_start(&server->mail, server->loop, mailbox_fd(server->mailbox),
				  on_mail);
	timer_init(&server->tick, server->loop, on_tick);
	return err;
}

static int open_store(struct server *server, struct buf *error)
{
	const struct config *config = &server->config;
	struct db_settings settings = {
		.path = config->database,
		.realm = config->domain,
		.cluster = config_has_cluster(config) ? &config->cluster : NULL,
	};
	int err = db_open(&server->db, &settings, server->mailbox, error);

	return err || !config->users_file ? err : users_file_load(server, error);
}

static int start_media(struct server *server, struct buf *error)
{
	const struct config *config = &server->config;
	struct media_settings settings = {
		.addresses = config->media.address.items,
		.address_count = config->media.address.count,
		.advertised = config->media.advertised_address.items,
		.advertised_count = config->media.advertised_address.count,
		.port_min = (uint16_t)config->media.port_min,
		.port_max = (uint16_t)config->media.port_max,
		.threads = config->media.threads,
		.reserved_percent = config->emergency.reserved_percent,
		.max_calls = config->private_call.max_calls,
		.descriptors = &server->descriptors,
	};
	int err = media_new(&server->media, &settings, server->mailbox);

	if (err == EADDRNOTAVAIL)
		buf_printf(error, "%s: media.address: expected an address of this machine",
			   config->path);
	else if (err == EINVAL)
		buf_printf(error, "%s: media.port_max: expected a range with room for a call",
			   config->path);
	return err;
}

static void use_certificate(struct server *server)
{
	transports_set_tls(stack_transports(server->stack), server->keys.tls);
	certificate_watch_set(&server->certificate, server->keys.tls);
}

static int start_sip(struct server *server, struct buf *error)
{
	struct buf cause = { 0 };
	struct stack_settings settings =
		listeners_stack_settings(&server->config.sip, &server->descriptors);
	int err = stack_new(&server->stack, server->loop, &settings, &stack_handler, server);

	if (err)
		return err;
	use_certificate(server);
	err = listeners_open(server->stack, &server->config.sip, &cause);
	if (cause.len)
		buf_printf(error, "%s: %s", server->config.path, buf_text(&cause));
	buf_free(&cause);
	if (!err)
		err = route_names_new(&server->route_names, server->stack, server->mailbox,
				      &server->config.sip, trusts, server);
	if (!err)
		err = next_hops_new(&server->next_hops, server->stack, server->mailbox,
				    &server->config.sip, on_next_hops_resolved, server);
	return err ? err : next_hops_configure(server->next_hops, &server->config);
}

static int start_services(struct server *server)
{
	int err = digest_new(&server->digest, server->config.domain);

	if (!err)
		err = registrar_new(&server->registrar, server);
	return err ? err : calls_new(&server->calls, server);
}

int server_start(struct server *server, void (*ready)(struct server *server), struct buf *error)
{
	server->ready = ready;
	server->started_ms = clock_mono_ms();
	descriptor_budget_init(&server->descriptors);

	int err = server_keys_load(&server->keys, &server->config, error);

	if (!err)
		err = overload_new(&server->overload);
	if (!err)
		err = start_loop(server);
	if (!err)
		err = open_store(server, error);
	if (!err)
		err = start_sip(server, error);
	if (!err)
		err = start_media(server, error);
	if (!err)
		err = start_services(server);
	if (err) {
		if (!error->len)
			buf_printf(error, "cannot start: %s", strerror(err));
		if (err == EADDRNOTAVAIL && config_has_cluster(&server->config))
			buf_add_text(error, "; a standby needs net.ipv4.ip_nonlocal_bind=1");
	}
	return err;
}

void server_begin_run(struct server *server)
{
	registrar_apply_policy(server->registrar);
	calls_restore(server->calls);
	timer_start(&server->tick, 0);
}

void server_free(struct server *server)
{
	timer_destroy(&server->tick);
	registrar_free(server->registrar);
	calls_close(server->calls);
	if (server->media)
		media_free(server->media);
	route_names_free(server->route_names);
	server->route_names = NULL;
	next_hops_free(server->next_hops);
	server->next_hops = NULL;
	if (server->mailbox)
		mailbox_deliver(server->mailbox);
	calls_free(server->calls);
	stack_free(server->stack);
	if (server->db)
		db_close(server->db);
	if (server->digest)
		digest_free(server->digest);
	overload_free(server->overload);
	tracing_free(server);
	watch_stop(&server->mail);
	mailbox_free(server->mailbox);
	loop_free(server->loop);
	server_keys_free(&server->keys);
	config_free(&server->config);
}

int server_apply(struct server *server, struct config *next, struct server_keys *keys)
{
	config_free(&server->config);
	server_keys_free(&server->keys);
	server->config = *next;
	server->keys = *keys;
	*next = (struct config){ 0 };
	*keys = (struct server_keys){ 0 };
	use_certificate(server);
	log_set_level(server->config.log.level);
	log_set_format(server->config.log.format);
	registrar_apply_policy(server->registrar);
	return next_hops_configure(server->next_hops, &server->config);
}

void server_last_call_gone(struct server *server)
{
	if (server->state >= SERVER_DRAINING)
		loop_stop(server->loop);
}

void server_drain(struct server *server)
{
	if (server->state >= SERVER_DRAINING)
		return;
	server->state = SERVER_DRAINING;
	log_event(LEVEL_NOTICE, "draining", LOG_INT("calls", calls_stats(server->calls)->live));
	if (calls_are_gone(server->calls))
		server_last_call_gone(server);
}

void server_stop(struct server *server)
{
	if (server->state == SERVER_STOPPING)
		return;
	server->state = SERVER_STOPPING;
	log_event(LEVEL_NOTICE, "stopping", LOG_INT("calls", calls_stats(server->calls)->live));
	calls_end_all(server->calls);
	if (calls_are_gone(server->calls))
		server_last_call_gone(server);
}
