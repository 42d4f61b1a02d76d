/*
 * Makes the parties of tests/unit/scripted_ua.h behave as user agents do by themselves: they
 * acknowledge, accept what is asked within a call, and repeat what has had no answer. Placing,
 * answering and ending the call is left to the test.
 */
#ifndef TESTS_UNIT_AUTOMATIC_UA_H
#define TESTS_UNIT_AUTOMATIC_UA_H

#include "tests/unit/scripted_ua.h"

/* Runs the server and the parties until none has more to say at this time. */
void uas_react(void);
/* Each sends again what awaits a response or an ACK. False if no request or 2xx does. */
bool uas_repeat(void);

/* The callee's first INVITE, while that has had no final response. Or NULL. */
const char *ua_ringing_invite(void);
/* Whether it has sent or had a 2xx to the first INVITE, and no BYE since. */
bool ua_is_in_call(const struct scripted_ua *ua);
/* The status of the final response that its request has had, or 0. */
int ua_outcome(const struct scripted_ua *ua, const char *request);
/* How many different messages with this summary it has had. */
unsigned ua_count_received(const struct scripted_ua *ua, const char *summary);
/* Whether each had the tags, route, Contact and SDP that it needs. Prints one that had not. */
bool ua_got_whole_messages(const struct scripted_ua *ua);
void ua_print_history(const struct scripted_ua *ua);

#endif
