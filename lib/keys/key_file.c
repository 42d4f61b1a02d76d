#include "lib/keys/key_file.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/json/file.h"
#include "lib/json/types.h"

static const char *const identity_form_names[] = { "octets", "base64", NULL };

bool key_file_takes_name(const char *text)
{
	size_t len = strlen(text);

	for (size_t at = 0, step; at < len; at += step)
		if ((step = text_utf8_char_len(text + at, len - at)) == 0)
			return false;
	return len && len < URI_SIZE && !text_has_blank(text) && !strpbrk(text, "\"\\");
}

static int parse_name(const char *text, UNUSED const char *folder, void *value)
{
	return key_file_takes_name(text) ? text_replace(value, text) : EINVAL;
}

static int parse_eccsi_scalar(const char *text, UNUSED const char *folder, void *value)
{
	return text_from_hex(value, ECCSI_SCALAR_LEN, text) ? 0 : EINVAL;
}

static int parse_sakke_scalar(const char *text, UNUSED const char *folder, void *value)
{
	return text_from_hex(value, SAKKE_SCALAR_LEN, text) ? 0 : EINVAL;
}

static int parse_eccsi_point(const char *text, UNUSED const char *folder, void *value)
{
	return text_from_hex(value, ECCSI_POINT_LEN, text) ? eccsi_check_public(value) : EINVAL;
}

static int parse_sakke_point(const char *text, UNUSED const char *folder, void *value)
{
	return text_from_hex(value, SAKKE_POINT_LEN, text) ? sakke_check_point(value) : EINVAL;
}

static void wipe_eccsi_scalar(void *value)
{
	explicit_bzero(value, ECCSI_SCALAR_LEN);
}

static void wipe_eccsi_point(void *value)
{
	explicit_bzero(value, ECCSI_POINT_LEN);
}

static void wipe_sakke_scalar(void *value)
{
	explicit_bzero(value, SAKKE_SCALAR_LEN);
}

static void wipe_sakke_point(void *value)
{
	explicit_bzero(value, SAKKE_POINT_LEN);
}

static const struct text_type name_type = {
	.expected = "a name of 1 to 255 bytes without spaces or quotes",
	.size = sizeof(char *),
	.parse = parse_name,
};

static const struct text_type eccsi_scalar_type = {
	.expected = "64 hexadecimal digits",
	.parse = parse_eccsi_scalar,
	.free = wipe_eccsi_scalar,
};

static const struct text_type sakke_scalar_type = {
	.expected = "256 hexadecimal digits",
	.parse = parse_sakke_scalar,
	.free = wipe_sakke_scalar,
};

static const struct text_type eccsi_point_type = {
	.expected = "a point of P-256 as 130 hexadecimal digits that start with 04",
	.parse = parse_eccsi_point,
	.free = wipe_eccsi_point,
};

static const struct text_type sakke_point_type = {
	.expected = "a point of the SAKKE curve as 514 hexadecimal digits that start with 04",
	.parse = parse_sakke_point,
	.free = wipe_sakke_point,
};

#define MEMBER(type, member) .name = #member, .offset = offsetof(struct type, member)
#define TEXT(text_type) .kind = KEY_TEXT, .type = &(text_type)
#define NUMBER .kind = KEY_UINT, .max = UINT_MAX
#define LIST(type, table) .kind = KEY_OBJECT, .keys = (table), .size = sizeof(struct type)

/* The points are marked secret so that an error does not quote hundreds of digits. */
static const struct json_key kms_keys[] = {
	{ MEMBER(kms, uri), TEXT(name_type), .flags = KEY_REQUIRED },
	{ MEMBER(kms, period_s), NUMBER, .min = 1, .flags = KEY_REQUIRED },
	{ MEMBER(kms, period_offset_s), NUMBER },
	{ MEMBER(kms, identity_form), .kind = KEY_CHOICE, .choices = identity_form_names },
	{ MEMBER(kms, kpak), TEXT(eccsi_point_type), .flags = KEY_REQUIRED | KEY_SECRET },
	{ MEMBER(kms, z), TEXT(sakke_point_type), .flags = KEY_REQUIRED | KEY_SECRET },
	{ MEMBER(kms, first_period), NUMBER },
	{ MEMBER(kms, last_period), NUMBER, .preset = "4294967295" },
	{ MEMBER(kms, domains), TEXT(name_type), .flags = KEY_LIST | KEY_OR_ONE },
	{ 0 },
};

static const struct json_key period_keys[] = {
	{ MEMBER(period_keys, period), NUMBER, .flags = KEY_REQUIRED },
	{ MEMBER(period_keys, rsk), TEXT(sakke_point_type), .flags = KEY_REQUIRED | KEY_SECRET },
	{ .name = "ssk",
	  .offset = offsetof(struct period_keys, pair.ssk),
	  TEXT(eccsi_scalar_type),
	  .flags = KEY_SECRET },
	{ .name = "pvt",
	  .offset = offsetof(struct period_keys, pair.pvt),
	  TEXT(eccsi_point_type),
	  .flags = KEY_SECRET },
	{ 0 },
};

static const struct json_key key_file_keys[] = {
	{ MEMBER(key_file, kms), LIST(kms, kms_keys), .flags = KEY_LIST },
	{ MEMBER(key_file, identity), TEXT(name_type) },
	{ MEMBER(key_file, issuer), TEXT(name_type) },
	{ MEMBER(key_file, keys), LIST(period_keys, period_keys), .flags = KEY_LIST | KEY_SECRET },
	{ 0 },
};

static const struct json_key lab_kms_file_keys[] = {
	{ MEMBER(lab_kms_file, kms), .kind = KEY_OBJECT, .keys = kms_keys, .flags = KEY_REQUIRED },
	{ MEMBER(lab_kms_file, eccsi_secret), TEXT(eccsi_scalar_type),
	  .flags = KEY_REQUIRED | KEY_SECRET },
	{ MEMBER(lab_kms_file, sakke_secret), TEXT(sakke_scalar_type),
	  .flags = KEY_REQUIRED | KEY_SECRET },
	{ 0 },
};

static void wipe_strings(json_t *json)
{
	const char *name;
	json_t *member;

	if (json_is_string(json))
		explicit_bzero((char *)json_string_value(json), json_string_length(json));
	for (size_t i = 0; i < json_array_size(json); i++)
		wipe_strings(json_array_get(json, i));
	json_object_foreach (json, name, member)
		wipe_strings(member);
}

/* `other_kind` is a key that only the other kind of file has. */
static int read_file(const struct json_key *keys, void *object, const char *path,
		     const char *other_kind, const char *mistake, struct buf *error)
{
	struct json_reader reader = { .file = path, .folder = ".", .error = error };
	json_t *root;
	int err = json_file_load(path, &root, error);

	if (err)
		return err;
	if (json_object_get(root, other_kind)) {
		json_reader_fail(&reader, NULL, "%s", mistake);
	} else {
		json_keys_preset(&reader, keys, object);
		json_keys_read(&reader, keys, root, object);
	}
	wipe_strings(root);
	json_decref(root);
	return json_reader_finish(&reader);
}

int key_file_read(struct key_file *file, const char *path, struct buf *error)
{
	return read_file(key_file_keys, file, path, "sakke_secret",
			 "expected a key file, but found a KMS's master secrets; "
			 "`mcpttctl kms issue` makes a key file from them",
			 error);
}

int lab_kms_file_read(struct lab_kms_file *file, const char *path, struct buf *error)
{
	return read_file(lab_kms_file_keys, file, path, "identity",
			 "expected a file that `mcpttctl kms create` made, but found a key file",
			 error);
}

void key_file_free(struct key_file *file)
{
	json_keys_free(key_file_keys, file);
}

void lab_kms_file_free(struct lab_kms_file *file)
{
	json_keys_free(lab_kms_file_keys, file);
}

/* Written by hand, since jansson would leave copies of the secrets in freed memory. */
static void write_hex(struct buf *out, const char *indent, const char *name, const uint8_t *octets,
		      size_t len)
{
	char digits[2 * SAKKE_POINT_LEN + 1];

	text_to_hex(digits, octets, len);
	buf_printf(out, ",\n%s\"%s\": \"%s\"", indent, name, digits);
	explicit_bzero(digits, sizeof(digits));
}

static void write_kms(struct buf *out, const struct kms *kms)
{
	buf_printf(out,
		   "{\n    \"uri\": \"%s\",\n    \"period_s\": %u,\n    \"period_offset_s\": %u,\n"
		   "    \"identity_form\": \"%s\"",
		   kms->uri, kms->period_s, kms->period_offset_s,
		   identity_form_names[kms->identity_form]);
	write_hex(out, "    ", "kpak", kms->kpak, sizeof(kms->kpak));
	write_hex(out, "    ", "z", kms->z, sizeof(kms->z));
	buf_add_text(out, "\n  }");
}

void key_file_write(struct buf *out, const struct key_file *file)
{
	buf_printf(out, "{\n  \"identity\": \"%s\",\n  \"issuer\": \"%s\",\n  \"kms\": [",
		   file->identity, file->issuer);
	for (size_t i = 0; i < file->kms.count; i++) {
		buf_add_text(out, i ? ", " : "");
		write_kms(out, &file->kms.items[i]);
	}
	buf_add_text(out, "],\n  \"keys\": [");
	for (size_t i = 0; i < file->keys.count; i++) {
		const struct period_keys *keys = &file->keys.items[i];

		buf_printf(out, "%s{\n    \"period\": %u", i ? ", " : "", keys->period);
		write_hex(out, "    ", "rsk", keys->rsk, sizeof(keys->rsk));
		write_hex(out, "    ", "ssk", keys->pair.ssk, sizeof(keys->pair.ssk));
		write_hex(out, "    ", "pvt", keys->pair.pvt, sizeof(keys->pair.pvt));
		buf_add_text(out, "\n  }");
	}
	buf_add_text(out, "]\n}\n");
}

void lab_kms_file_write(struct buf *out, const struct lab_kms_file *file)
{
	buf_add_text(out, "{\n  \"kms\": ");
	write_kms(out, &file->kms);
	write_hex(out, "  ", "eccsi_secret", file->eccsi_secret, sizeof(file->eccsi_secret));
	write_hex(out, "  ", "sakke_secret", file->sakke_secret, sizeof(file->sakke_secret));
	buf_add_text(out, "\n}\n");
}
