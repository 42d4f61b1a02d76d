/* The handset's SIP stack: who we are, and the one server that every request goes through. */
#ifndef TOOLS_UE_ONNET_AGENT_H
#define TOOLS_UE_ONNET_AGENT_H

#include "lib/sip/standalone.h"
#include "tools/ue/handset/handset.h"

#define MCPTT_ICSI "urn:urn-7:3gpp-service.ims.icsi.mcptt"
#define MCPTT_TAG "+g.3gpp.mcptt"
#define MCPTT_ICSI_TAG "+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\""
#define AGENT_TEXT_SIZE (5 * URI_SIZE)

struct agent;

struct agent_handler {
	/* A first INVITE, to be answered or given to a dialog. */
	void (*invited)(struct agent *agent, struct request *invite);
	/* Any other request that no call deals with. Returns the status to answer with. */
	int (*request)(struct agent *agent, const struct message *request);
	/* Our connection to the server has ended, or could not be made. */
	void (*disconnected)(struct agent *agent, const char *reason);
};

/* The URIs are escaped, as a header needs them. */
struct agent {
	struct handset *handset;
	const struct agent_handler *handler;
	struct stack *stack;
	struct tls *tls;
	struct hop server;
	char address[ADDR_TEXT_SIZE]; /* that we listen on */
	char contact[AGENT_TEXT_SIZE];
	char public_id[AGENT_TEXT_SIZE]; /* in angle brackets */
	char service_uri[3 * URI_SIZE];
	char registrar[AGENT_TEXT_SIZE];
	char client_id[URI_SIZE];
	char auth_user[URI_SIZE];
	struct buf password;
};

/* Looks the server's name up, once. agent_close follows, also after a failure. */
int agent_open(struct agent *agent, struct handset *handset, const struct agent_handler *handler,
	       struct buf *error);
void agent_close(struct agent *agent);

/* Adds Contact, Allow and Supported. */
void agent_add_contact(const struct agent *agent, struct content *content);
/* Adds what leads a first request to the MCPTT service, and says who we are. */
void agent_add_service(const struct agent *agent, struct content *content);
/* Adds User-Agent, for a request. */
void agent_add_product(struct content *content);
/* Adds an MCPTT Warning (TS 24.379 4.4), unless that is NULL. */
void agent_add_warning(const struct agent *agent, const char *warning, struct content *content);

/* A request outside any dialog, with agent_add_service and the product. Frees the content. */
int agent_send_to_service(const struct agent *agent, struct standalone *request, const char *method,
			  struct content *content);

/* The first line of a file that holds a password or a token. */
int agent_read_secret(const char *path, struct buf *secret, struct buf *error);

#endif
