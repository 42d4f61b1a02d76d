#include "lib/wire/poc_settings.h"

#include "lib/wire/xml.h"

static const char *const mode_names[] = {
	[POC_ANSWER_ABSENT] = "",
	[POC_ANSWER_AUTOMATIC] = "automatic",
	[POC_ANSWER_MANUAL] = "manual",
};

static struct span chosen_mode(xmlNode *root, const char *client_id)
{
	struct span first = span_of("");

	for (xmlNode *e = xmlFirstElementChild(root); e; e = xmlNextElementSibling(e)) {
		struct span mode = xml_text(xml_child(xml_child(e, "am-settings"), "answer-mode"));

		if (!xml_is(e, "entity") || !mode.len)
			continue;
		if (client_id && span_is(xml_attribute(e, "id"), client_id))
			return mode;
		if (!first.len)
			first = mode;
	}
	return first;
}

static const char *read_mode(enum poc_answer_mode *mode, struct span name)
{
	for (size_t i = 0; i < ARRAY_LEN(mode_names); i++) {
		if (span_is(name, mode_names[i])) {
			*mode = (enum poc_answer_mode)i;
			return NULL;
		}
	}
	return "Bad answer-mode in poc-settings";
}

const char *poc_settings_parse(enum poc_answer_mode *mode, const char *client_id, const char *text,
			       size_t len)
{
	xmlNode *root;
	const char *cause = xml_parse(&root, text, len);

	*mode = POC_ANSWER_ABSENT;
	if (cause)
		return cause;
	cause = xml_is(root, "poc-settings") ? read_mode(mode, chosen_mode(root, client_id))
					     : "XML root is not poc-settings";
	xml_free(root);
	return cause;
}

void poc_settings_write(struct buf *out, const char *client_id, enum poc_answer_mode mode)
{
	buf_add_text(
		out, XML_DECLARATION
		"<poc-settings xmlns=\"urn:oma:params:xml:ns:poc:poc-settings\"><entity id=\"");
	xml_write_text(out, span_of(client_id));
	buf_add_text(out, "\">");
	if (mode != POC_ANSWER_ABSENT)
		buf_printf(out, "<am-settings><answer-mode>%s</answer-mode></am-settings>",
			   mode_names[mode]);
	buf_add_text(out, "</entity></poc-settings>");
}
