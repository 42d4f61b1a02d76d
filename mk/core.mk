# The end-to-end tests that put the server behind a SIP core (etc/kamailio) and beside partners.

PACKAGES_TEST += kamailio kamailio-tls-modules python3-jwt python3-cryptography sip-tester
PACKAGES_TEST += kamailio-ims-modules kamailio-presence-modules
