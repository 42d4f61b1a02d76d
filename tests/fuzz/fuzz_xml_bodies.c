#include "lib/wire/location.h"
#include "lib/wire/mcptt_info.h"
#include "lib/wire/pidf.h"
#include "lib/wire/poc_settings.h"
#include "lib/wire/resource_lists.h"
#include "tests/fuzz/fuzz.h"

static void try_info(const char *text, size_t len)
{
	struct buf first = { 0 };
	struct buf second = { 0 };
	struct mcptt_info info;
	struct mcptt_info again;

	if (mcptt_info_parse(&info, text, len))
		return;
	fuzz_accept();
	mcptt_info_write(&first, &info);
	REQUIRE(!mcptt_info_parse(&again, first.data, first.len));
	/* An element that is only relayed must not turn into one that has a meaning. */
	REQUIRE(again.emergency == info.emergency && again.alert == info.alert);
	REQUIRE(strcmp(again.calling_user_id, info.calling_user_id) == 0);
	mcptt_info_write(&second, &again);
	fuzz_require_same(&first, &second);
	mcptt_info_free(&info);
	mcptt_info_free(&again);
}

static void try_lists(const char *text, size_t len)
{
	struct resource_lists lists;
	struct resource_lists again;
	struct buf out = { 0 };

	if (resource_lists_parse(&lists, text, len) || !lists.first[0])
		return;
	resource_lists_write(&out, lists.first);
	REQUIRE(!resource_lists_parse(&again, out.data, out.len));
	REQUIRE(again.count == 1 && (again.encrypted || strcmp(again.first, lists.first) == 0));
	buf_free(&out);
}

static void try_pidf(const char *text, size_t len)
{
	char tuple_id[URI_SIZE];
	struct buf out = { 0 };
	struct pidf pidf;
	struct pidf again;

	pidf_filter_parse(tuple_id, text, len);
	if (pidf_parse(&pidf, "urn:uuid:2", text, len))
		return;
	pidf_begin(&out, pidf.entity);
	pidf_begin_tuple(&out, pidf.tuple_id);
	for (size_t i = 0; i < pidf.count; i++) {
		const struct pidf_affiliation *each = &pidf.affiliations[i];

		if (*each->group)
			pidf_add_group(&out, each->group, each->status);
		else
			pidf_add_client(&out, each->client, each->expires_s);
	}
	pidf_end_tuple(&out);
	pidf_end(&out, pidf.p_id);
	/* Escaping may take it over the limits. Otherwise no text has become markup. */
	if (!pidf_parse(&again, NULL, out.data, out.len))
		REQUIRE(again.count == pidf.count && strcmp(again.p_id, pidf.p_id) == 0);
	pidf_free(&again);
	pidf_free(&pidf);
	buf_free(&out);
}

static void try_position(const char *text, size_t len)
{
	struct position position = location_position(text, len);
	double latitude = position_latitude_degrees(position);
	double longitude = position_longitude_degrees(position);

	REQUIRE(latitude > -90 && latitude < 90 && longitude >= -180 && longitude < 180);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	const char *text = (const char *)data;
	enum poc_answer_mode mode;
	bool encrypted;

	if (location_check(&encrypted, text, len)) /* not XML, so the same for every reader */
		return 0;
	try_info(text, len);
	try_lists(text, len);
	try_pidf(text, len);
	try_position(text, len);
	poc_settings_parse(&mode, "urn:uuid:1", text, len);
	return 0;
}
