/* What the files of server/leg share. */
#ifndef SERVER_LEG_LEG_PRIVATE_H
#define SERVER_LEG_LEG_PRIVATE_H

#include "server/leg/leg.h"

/* state.c */
/* The only way to change state. A released leg stays so. */
void leg_enter(struct leg *leg, enum leg_state state);
/* Tells the owner that the leg cannot go on. */
void leg_fail(struct leg *leg, enum leg_end_cause cause);
void leg_fail_invite(struct leg *leg, struct refusal refusal, const struct message *relayed);
void leg_fail_answer(struct leg *leg, const char *fault);

/* content.c */
/* The session identity as Contact, and who we are. */
void leg_add_contact(const struct leg *leg, struct content *content);
/* The same, and what we can do: for an INVITE, an UPDATE or the 200 to one. */
void leg_add_dialog_headers(const struct leg *leg, struct content *content);

/* session_timer.c. Each starts the interval anew: for a request that we accept, or a 2xx. */
void session_take_request(struct leg *leg, const struct message *request);
void session_take_response(struct leg *leg, const struct message *response);

/* control_key.c: gives the key this process's range of indices. */
int control_key_enter_epoch(struct leg *leg);

/* The actions of the state table. One that advances returns when it is next due, or NEVER. */
void uas_on_cancel(struct leg *leg, const struct message *cancel);
int64_t uas_advance(struct leg *leg, int64_t now_ms);

void uac_on_response(struct leg *leg, const struct message *response);
int64_t uac_advance(struct leg *leg, int64_t now_ms);
void uac_free(struct leg *leg);

/* `ack` is NULL if it did not come, but the 200 is known to have arrived. */
void response_on_ack(struct leg *leg, const struct message *ack);

void request_on_offer(struct leg *leg, const struct message *request);
void request_on_refresh(struct leg *leg, const struct message *update);
void request_on_early_update(struct leg *leg, const struct message *update);
void request_on_cancel(struct leg *leg, const struct message *cancel);

void reinvite_on_response(struct leg *leg, const struct message *response);
int64_t reinvite_send_when_due(struct leg *leg, int64_t now_ms);
int64_t reinvite_cancel_when_late(struct leg *leg, int64_t now_ms);
int64_t reinvite_fail_when_late(struct leg *leg, int64_t now_ms);

/* Returns the status to answer with. */
int info_on_request(struct leg *leg, const struct message *request);
void info_send_if_due(struct leg *leg);

#endif
