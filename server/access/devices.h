/* Whose a device is, and changes to its binding. Private to server/access. */
#ifndef SERVER_ACCESS_DEVICES_H
#define SERVER_ACCESS_DEVICES_H

#include "server/access/registration.h"

/* The token's user, else that of the device's token or of the public identity's profile. */
struct refusal device_user(struct registration *registration, char mcptt_id[URI_SIZE]);
/* Now, but later than any other device of the user, so that "most recent" is never a tie. */
int64_t device_registration_time(const struct registration *registration, const char *mcptt_id);
/* The device's binding, or a new one, with all that both methods say of it. */
struct db_binding device_next_binding(const struct registration *registration,
				      const char *mcptt_id);
/* Stores the binding in place of the device's, if registration.max_devices allows. */
struct refusal device_store(struct registration *registration, const struct db_binding *updated);
void device_remove(struct db *db, const struct db_binding *binding, const char *reason);
/* Takes the user from a device that stays registered. */
void device_unbind(struct db *db, const struct db_binding *binding, enum db_binding_state state,
		   const char *reason);
void device_log_removed(const struct db_binding *binding, const char *reason);

#endif
