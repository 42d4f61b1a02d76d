#include "lib/base/addr.h"
#include "lib/base/uri.h"
#include "lib/sip/hop.h"
#include "tests/fuzz/fuzz.h"

static void try_uri(const char *text)
{
	char normal[URI_SIZE];
	char again[URI_SIZE];
	char escaped[3 * URI_SIZE];

	if (uri_normalize(normal, text) != 0)
		return;
	fuzz_accept();
	/* It goes into headers and XML as it is. */
	for (const char *c = normal; *c; c++)
		REQUIRE((unsigned char)*c > ' ' && !strchr("\x7f\"<>", *c));
	REQUIRE(uri_normalize(again, normal) == 0 && strcmp(again, normal) == 0);
	REQUIRE(uri_normalize(again, uri_escape(escaped, normal)) == 0 &&
		strcmp(again, normal) == 0);
	uri_host(again, normal);
	uri_user(again, normal);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	char *text = fuzz_take_line(&data, &len);
	char written[HOP_TEXT_SIZE];
	struct addr_range range;
	struct hop hop;
	struct hop again;

	try_uri(text);
	if (addr_range_parse(&range, text) == 0)
		REQUIRE(addr_range_contains(&range, &range.base));
	if (hop_parse(&hop, text) == 0)
		REQUIRE(hop_parse(&again, hop_format(&hop, written)) == 0 &&
			hop_equal(&hop, &again));
	free(text);
	return 0;
}
