#include "server/group/presence_body.h"

#include "lib/base/hash.h"
#include "server/group/client_groups.h"

struct refusal presence_body_read(struct pidf *pidf, const struct parts *parts,
				  const char *tuple_id)
{
	const struct part *part = multipart_find(parts, TYPE_PIDF);

	*pidf = (struct pidf){ 0 };

	const char *cause = part ? pidf_parse(pidf, tuple_id, part->body, part->len) : NULL;

	if (!pidf->encrypted)
		return bodies_refusal(cause);
	pidf_free(pidf);
	return REFUSAL_ENCRYPTED_XML;
}

int64_t presence_body_add_member(struct buf *out, const struct context *context,
				 const char *mcptt_id, const char *group_id, int64_t expires_s)
{
	uint64_t of_user = hash_bytes(0, mcptt_id, strlen(mcptt_id));
	uint64_t sum = 0; /* as each refresh of a registration changes the order */

	for (struct client_groups each = { .mcptt_id = mcptt_id };
	     client_next(context->db, &each);) {
		if (!client_is_affiliated(context, &each, group_id))
			continue;

		const char *name = client_name(&each);

		if (!sum)
			pidf_begin_tuple(out, mcptt_id);
		pidf_add_client(out, name, expires_s);
		sum += hash_bytes(of_user, name, strlen(name)) >> 16 | 1;
	}
	if (sum)
		pidf_end_tuple(out);
	return (int64_t)sum;
}
