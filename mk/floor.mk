# The media threads, and SRTP.

PACKAGES_BUILD += libev-dev libsrtp2-dev
MODULES += libsrtp2
PLAIN_LIBS += -lev
