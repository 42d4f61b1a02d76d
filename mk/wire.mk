# Message bodies.

MODULES += libxml-2.0 nettle
PACKAGES_BUILD += libxml2-dev nettle-dev
