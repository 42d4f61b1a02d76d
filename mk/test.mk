# The end-to-end tests.

PACKAGES_TEST += python3-pytest python3-pytest-xdist sip-tester tshark openssl iproute2 util-linux
