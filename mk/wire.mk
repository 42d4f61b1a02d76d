# Message bodies.

MODULES += libxml-2.0
PACKAGES_BUILD += libxml2-dev
