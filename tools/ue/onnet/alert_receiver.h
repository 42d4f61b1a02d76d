/* Other users' alerts, and the emergencies of groups whose call we are not in (TS 24.379 12.1.1).
 */
#ifndef TOOLS_UE_ONNET_ALERT_RECEIVER_H
#define TOOLS_UE_ONNET_ALERT_RECEIVER_H

#include "tools/ue/onnet/body.h"

/* Tells the user of an alert that the body raises or cancels. `group` may be NULL. */
void alert_receiver_show(const struct body *body, const char *group);
/* Returns the status to answer with. */
int alert_receiver_take_message(const struct message *message);

#endif
