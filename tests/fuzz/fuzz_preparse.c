/* The quick look at a request: it must name the transaction that the full parser names. */
#include <sofia-sip/sip_util.h>
#include <sofia-sip/su_string.h>

#include "lib/sip/preparse.h"
#include "lib/sip/message.h"
#include "tests/fuzz/fuzz.h"

static void require_same_transaction(const sip_t *quick, const char *text, size_t len)
{
	struct message message;

	if (message_parse(&message, text, len) != 0)
		return;

	const sip_t *full = message.sip;

	if (sip_sanity_check(full) == 0) {
		REQUIRE(strcmp(quick->sip_call_id->i_id, full->sip_call_id->i_id) == 0);
		REQUIRE(quick->sip_call_id->i_hash == full->sip_call_id->i_hash);
		REQUIRE(quick->sip_cseq->cs_seq == full->sip_cseq->cs_seq);
		REQUIRE(su_strmatch(quick->sip_from->a_tag, full->sip_from->a_tag));
		REQUIRE(su_strmatch(quick->sip_via->v_branch, full->sip_via->v_branch));
		REQUIRE(su_strmatch(quick->sip_via->v_host, full->sip_via->v_host));
		REQUIRE(su_strmatch(quick->sip_via->v_port, full->sip_via->v_port));
		REQUIRE(full->sip_status || su_strmatch(quick->sip_to->a_tag, full->sip_to->a_tag));
	}
	message_free(&message);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	struct preparsed preparsed = { 0 };
	struct buf refusal = { 0 };
	struct addr source;

	addr_parse_host(&source, "192.0.2.1", 40000);
	if (preparse_read(&preparsed, home, (struct span){ (const char *)data, len })) {
		struct addr target = source;

		fuzz_accept();
		require_same_transaction(&preparsed.sip, (const char *)data, len);
		preparse_write_refusal(&refusal, &preparsed, home, &(struct content){ 0 }, &target);
		REQUIRE(addr_same_host(&target, &source));
		REQUIRE(strstr(buf_text(&refusal), "\r\n\r\n") == refusal.data + refusal.len - 4);
		require_same_transaction(&preparsed.sip, refusal.data, refusal.len);
	}
	buf_free(&refusal);
	su_home_deinit(home);
	return 0;
}
