# The whole test suite, and its end-to-end part.
#
#   make e2e PYTEST='-k cancel -x'      passes options to pytest

PACKAGES_TEST += python3-pytest python3-pytest-xdist sip-tester tshark openssl iproute2 util-linux \
	libfaketime

# Debian's, which sees Debian's Python packages.
PYTHON ?= /usr/bin/python3

# The tests wait more than they compute, so there are more workers than cores.
WORKERS ?= $(shell echo $$(($(JOBS) > 4 ? 12 : 3 * $(JOBS))))

# Some tests run make themselves, and must not inherit this run's settings.
RUN_PYTEST = env -u MAKEFLAGS -u MAKELEVEL -u MFLAGS -u BUILD -u SANITIZE MCPTT_BUILD=$(BUILD) \
	$(PYTHON) -m pytest -q
UNDER_ASAN := BUILD=$(BUILD)/asan SANITIZE=address
UNDER_TSAN := BUILD=$(BUILD)/tsan SANITIZE=thread

.PHONY: deps-test test e2e asan tsan soak
deps-test:
	@$(call install_packages,$(PACKAGES_BUILD) $(PACKAGES_TEST))

## test: install what is missing and run every test
test: deps-test
	+@$(PARALLEL_MAKE) all unit
	+@$(PARALLEL_MAKE) e2e

## asan: run the tests under ASan and UBSan
asan: deps-test
	+@$(PARALLEL_MAKE) $(UNDER_ASAN) all unit
	+@$(PARALLEL_MAKE) $(UNDER_ASAN) e2e

## e2e: run the end-to-end tests
e2e: all
	$(RUN_PYTEST) -n $(WORKERS) --dist loadgroup \
		$(if $(SANITIZE),-m 'not once and not no_sanitizer') $(PYTEST)

## tsan: run the end-to-end tests under ThreadSanitizer
tsan: deps-test
	+@$(PARALLEL_MAKE) $(UNDER_TSAN) e2e

SOAK_CALLS ?= 200000

## soak: 200,000 mixed calls with lost packets must leave nothing behind
soak: deps-test
	+@$(PARALLEL_MAKE) all
	MCPTT_SOAK_CALLS=$(SOAK_CALLS) $(RUN_PYTEST) -s tests/e2e/calls/test_soak.py
