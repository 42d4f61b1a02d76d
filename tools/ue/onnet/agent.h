/* The handset's SIP stack: who we are, and the one server that every request goes through. */
#ifndef TOOLS_UE_ONNET_AGENT_H
#define TOOLS_UE_ONNET_AGENT_H

#define NTA_LEG_MAGIC_T void
#define NTA_INCOMING_MAGIC_T void
#define NTA_OUTGOING_MAGIC_T void
#include <sofia-sip/nta.h>

#include "lib/sip/message.h"
#include "tools/ue/handset.h"

#define MCPTT_ICSI "urn:urn-7:3gpp-service.ims.icsi.mcptt"
#define MCPTT_TAG "+g.3gpp.mcptt"
#define MCPTT_ICSI_TAG "+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\""
#define AGENT_TAG_SIZE 17
#define AGENT_TEXT_SIZE (5 * URI_SIZE)

/* The URIs are escaped, as a header needs them. */
struct agent {
	struct handset *handset;
	su_root_t *root;
	struct timer poll;
	nta_agent_t *nta;
	msg_mclass_t *parser;
	struct hop server;
	char route[AGENT_TEXT_SIZE];
	char address[ADDR_TEXT_SIZE]; /* that we listen on */
	char contact[AGENT_TEXT_SIZE];
	char public_id[3 * URI_SIZE];
	char service_uri[3 * URI_SIZE];
	char registrar[AGENT_TEXT_SIZE];
	char client_id[URI_SIZE];
	char auth_user[URI_SIZE];
	struct buf password;
};

/* Looks the server's name up, once. agent_close follows, also after a failure. */
int agent_open(struct agent *agent, struct handset *handset, struct buf *error);
void agent_close(struct agent *agent);

/* From us to `to`, with a new Call-ID and tag. NULL when out of memory. */
nta_leg_t *agent_new_leg(struct agent *agent, const char *to, nta_request_f *on_request,
			 void *owner);

/* Adds Contact, Allow and Supported. */
void agent_introduce(const struct agent *agent, struct content *content);
/* False, after refusing the request, if it is not from our server or needs what we lack. */
bool agent_admit(const struct agent *agent, nta_incoming_t *request, struct message *message);
/* Frees the content, which may be NULL. */
void agent_reply(const struct agent *agent, nta_incoming_t *request, int status,
		 struct content *content);
/* The same, with an MCPTT Warning unless that is NULL; then lets go of the request. */
void agent_conclude(const struct agent *agent, nta_incoming_t *request, int status,
		    const char *warning);

/* The first line of a file that holds a password or a token. */
int agent_read_secret(const char *path, struct buf *secret, struct buf *error);

#endif
