# The media threads, and SRTP.

PACKAGES_BUILD += libev-dev libsrtp2-dev nettle-dev
MODULES += libsrtp2 nettle
PLAIN_LIBS += -lev
