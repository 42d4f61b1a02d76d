#include "server/admin/http.h"

#include <errno.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "server/admin/metrics.h"

#define MAX_CONNECTIONS 32U
#define MAX_CONNECTIONS_PER_ADDRESS 8U
#define IDLE_TIMEOUT_S 10U
#define SCRAPE_TIMEOUT_S 2
#define TYPE_TEXT "text/plain; charset=utf-8"
#define TYPE_METRICS "text/plain; version=0.0.4; charset=utf-8"

struct http {
	const struct admin_state *admin;
	struct MHD_Daemon *daemon;
	struct mailbox_message message; /* asks the SIP thread for the metrics */

	pthread_mutex_t lock; /* guards the rest */
	pthread_cond_t changed;
	bool asked; /* the message is under way */
	bool closing;
	struct buf page;
};

static void deliver_scrape(struct mailbox_message *message)
{
	struct http *http = CONTAINER_OF(message, struct http, message);
	struct buf page = { 0 };

	metrics_write(http->admin, &page);
	pthread_mutex_lock(&http->lock);
	buf_free(&http->page);
	http->page = page;
	http->asked = false;
	pthread_cond_signal(&http->changed);
	pthread_mutex_unlock(&http->lock);
}

static bool fetch_metrics(struct http *http, struct buf *body)
{
	struct timespec until;

	clock_gettime(CLOCK_MONOTONIC, &until);
	until.tv_sec += SCRAPE_TIMEOUT_S;
	pthread_mutex_lock(&http->lock);

	/* Otherwise an earlier request has waited in vain already. */
	bool waits = !http->asked;

	if (waits) {
		http->asked = true;
		http->message.deliver = deliver_scrape;
		mailbox_post(http->admin->services.context->mailbox, &http->message);
	}
	while (waits && http->asked && !http->closing)
		waits = pthread_cond_clockwait(&http->changed, &http->lock, CLOCK_MONOTONIC,
					       &until) == 0;

	bool fetched = !http->asked;

	if (fetched) {
		*body = http->page;
		http->page = (struct buf){ 0 };
	}
	pthread_mutex_unlock(&http->lock);
	return fetched;
}

static unsigned get_metrics(struct http *http, struct buf *body)
{
	if (!fetch_metrics(http, body)) {
		buf_add_text(body, "the SIP thread does not answer\n");
		return MHD_HTTP_SERVICE_UNAVAILABLE;
	}
	metrics_write_process(body);
	return MHD_HTTP_OK;
}

static unsigned get_health(const struct admin_state *admin, struct buf *body)
{
	unsigned status = MHD_HTTP_OK;

	for (enum health_part part = 0; part < health_part_count(&admin->health); part++) {
		bool healthy;

		buf_printf(body, "%s: %s\n", health_part_names[part],
			   health_of(&admin->health, part, &healthy));
		if (!healthy)
			status = MHD_HTTP_SERVICE_UNAVAILABLE;
	}
	return status;
}

static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status, const char *type,
			       struct buf *body)
{
	struct MHD_Response *response =
		body->failed ? NULL
			     : MHD_create_response_from_buffer(body->len, body->data,
							       MHD_RESPMEM_MUST_COPY);
	enum MHD_Result result = MHD_NO;

	buf_free(body);
	if (!response)
		return MHD_NO;
	if (MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, type) &&
	    MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD"))
		result = MHD_queue_response(connection, status, response);
	MHD_destroy_response(response);
	return result;
}

static enum MHD_Result on_request(void *argument, struct MHD_Connection *connection,
				  const char *path, const char *method, const char *version UNUSED,
				  const char *upload UNUSED, size_t *upload_len UNUSED,
				  void **request_state UNUSED)
{
	struct http *http = argument;
	const char *type = TYPE_TEXT;
	struct buf body = { 0 };
	unsigned status;

	if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0) {
		status = MHD_HTTP_METHOD_NOT_ALLOWED;
		buf_add_text(&body, "expected GET or HEAD\n");
	} else if (strcmp(path, "/metrics") == 0) {
		status = get_metrics(http, &body);
		type = status == MHD_HTTP_OK ? TYPE_METRICS : TYPE_TEXT;
	} else if (strcmp(path, "/healthz") == 0) {
		status = get_health(http->admin, &body);
	} else {
		status = MHD_HTTP_NOT_FOUND;
		buf_add_text(&body, "expected /metrics or /healthz\n");
	}
	return respond(connection, status, type, &body);
}

/* The library would not say why it cannot listen. */
static int open_port(const struct addr *addr, int *fdp)
{
	int fd = socket(addr_family(addr), SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int on = 1;

	if (fd < 0)
		return errno;
	if (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) != 0 ||
	    bind(fd, &addr->sa, addr_len(addr)) != 0 || listen(fd, MAX_CONNECTIONS) != 0) {
		int err = errno;

		close(fd);
		return err;
	}
	*fdp = fd;
	return 0;
}

static int start_daemon(struct http *http, const struct addr *addr)
{
	int fd = -1;
	int err = open_port(addr, &fd);

	if (err)
		return err;
	/* clang-format off */
	http->daemon = MHD_start_daemon(
		MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, on_request, http,
		MHD_OPTION_LISTEN_SOCKET, fd,
		MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS,
		MHD_OPTION_PER_IP_CONNECTION_LIMIT, MAX_CONNECTIONS_PER_ADDRESS,
		MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S,
		MHD_OPTION_END);
	/* clang-format on */
	return http->daemon ? 0 : ENOMEM;
}

int http_new(struct http **httpp, const struct admin_state *admin, struct buf *error)
{
	const struct config *config = &admin->services.context->config;
	struct http *http = calloc(1, sizeof(*http));
	char text[ADDR_TEXT_SIZE];

	if (!http)
		return ENOMEM;
	http->admin = admin;
	pthread_mutex_init(&http->lock, NULL);
	pthread_cond_init(&http->changed, NULL);

	int err = start_daemon(http, &config->metrics.listen);

	if (err) {
		buf_printf(
			error,
			"%s: metrics.listen: expected a free port on an address of this machine, "
			"but %s: %s",
			config->path, addr_format(&config->metrics.listen, text), strerror(err));
		http_free(http);
		return err;
	}
	*httpp = http;
	return 0;
}

void http_free(struct http *http)
{
	if (!http)
		return;
	pthread_mutex_lock(&http->lock);
	http->closing = true;
	pthread_cond_signal(&http->changed);
	pthread_mutex_unlock(&http->lock);
	if (http->daemon)
		MHD_stop_daemon(http->daemon);
	if (http->asked)
		mailbox_deliver(http->admin->services.context->mailbox);
	buf_free(&http->page);
	pthread_cond_destroy(&http->changed);
	pthread_mutex_destroy(&http->lock);
	free(http);
}
