#include "forward/transports/body.h"

#include "base/text.h"
#include "forward/payload.h"
#include "model/body_field.h"

/* The form of all that the message has. A member that is null gives an empty field. */
static int render_form(const struct message *message, char **body, struct error *err)
{
    char template[1024] = "";
    const char *name;
    const json_t *value;
    json_object_foreach (message->json, name, value)
        if (body_field_is_member(name))
            text_append(template, sizeof(template), "%s%s={{%s}}", template[0] ? "&" : "", name,
                        name);
    return body_template_fill(template, BODY_FORM, message->json, body, err);
}

int body_render(const struct destination *destination, const struct secrets *secrets,
                const struct message *message, char **body, struct error *err)
{
    const enum body_format format = destination->body_format;
    if (!destination->body && format == BODY_FORM)
        return render_form(message, body, err);
    if (!destination->body && format == BODY_JSON) {
        char *text = payload_text(message->json);
        if (!text)
            return error_no_memory(err);
        *body = text;
        return 0;
    }
    AUTO_JSON json_t *members = json_copy(message->json);
    if (json_object_set_new(members, BODY_SECRET, json_text(secrets->body_secret)) < 0)
        return error_no_memory(err);
    return body_template_fill(destination->body ? destination->body : "{{text}}", format, members,
                              body, err);
}
