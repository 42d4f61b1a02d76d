/* Our alerts and their cancellations (TS 24.379 12.1.1), by MESSAGE and in the order typed. */
#ifndef TOOLS_UE_ONNET_ALERT_SENDER_H
#define TOOLS_UE_ONNET_ALERT_SENDER_H

#include "tools/ue/onnet/registration.h"

struct queued_alert;

struct alert_sender {
	struct ue_registration *registration;
	struct timer *idle; /* started when the last has had its answer */
	struct standalone sending;
	struct queued_alert *queue;
	bool awaits_registration;
};

void alert_sender_init(struct alert_sender *sender, struct ue_registration *registration,
		       struct timer *idle);
/* Returns 0 or ENOMEM. The user is told the outcome. */
int alert_sender_add(struct alert_sender *sender, const struct alert_request *request);
/* Repeats an alert that waited for the handset to register again. */
void alert_sender_resume(struct alert_sender *sender);
bool alert_sender_is_idle(const struct alert_sender *sender);
void alert_sender_free(struct alert_sender *sender);

#endif
