/* A scan's findings as a configuration that can be saved or pasted as it is. Whatever would not
 * pass `plumbd --check`, or might log wrong values, is left in comments for a person to settle. */
#include <inttypes.h>
#include <string.h>

#include "base/member.h"
#include "base/table.h"
#include "base/text.h"
#include "base/timetext.h"
#include "commands/scan/scan.h"

static bool has_address(const json_t *found)
{
    return json_is_integer(json_object_get(found, "address"));
}

static void add_optional(struct table *table, const json_t *found, const char *key)
{
    if (json_is_integer(json_object_get(found, key)))
        table_cell(table, "%" PRId64, member_integer(found, key));
    else
        table_cell(table, "-");
}

static void add_remarks(struct table *table, const json_t *found)
{
    const char *model = json_get_text(found, "model"), *device = json_get_text(found, "device");
    const char *configured = member_text(found, "configured_model");
    char remarks[512] = "";

    text_copy(remarks, sizeof(remarks), member_text(found, "detail"));
    if (model && !member_true(found, "certain"))
        text_append(remarks, sizeof(remarks), "%scheck the nameplate", remarks[0] ? "; " : "");
    if (device)
        text_append(remarks, sizeof(remarks), "%s%s in the topology", remarks[0] ? "; " : "",
                    device);
    if (device && model && strcmp(model, configured) != 0)
        text_append(remarks, sizeof(remarks), ", BUT AS A %s", configured);
    table_cell(table, "%s", remarks);
}

static int print_table(const json_t *findings, FILE *out, struct error *err)
{
    AUTO_TABLE struct table *table = table_new("#\t>ADDRESS\t>BAUD\tMODEL\tREMARKS");
    const json_t *found;
    size_t i;

    json_array_foreach (findings, i, found) {
        table_cell(table, "#");
        add_optional(table, found, "address");
        add_optional(table, found, "baud");
        table_cell(table, "%s", json_get_text(found, "model") ?: "unknown");
        add_remarks(table, found);
    }
    return table_print(table, out, err);
}

static void print_garbled(const json_t *garbled, FILE *out)
{
    const json_t *first = json_array_get(garbled, 0);
    char detail[512];

    if (!first)
        return;
    text_copy(detail, sizeof(detail), member_text(first, "detail"));
    text_make_printable(detail);
    fprintf(out, "# Bytes came, but no valid reply, %zu time%s; first", json_array_size(garbled),
            text_plural(json_array_size(garbled)));
    if (has_address(first))
        fprintf(out, " at address %" PRId64, member_integer(first, "address"));
    if (member_integer(first, "baud"))
        fprintf(out, " at %" PRId64 " baud", member_integer(first, "baud"));
    fprintf(out,
            ":\n#   %s\n# Two instruments may share an address, or one may be slower than "
            "--timeout, or at another speed.\n",
            detail);
}

/* Bare if YAML will read it back the same, and otherwise in JSON's quotes, which are YAML's. */
static void print_scalar(const char *text, FILE *out)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_/.-";

    if (text[0] && text[0] != '-' && strspn(text, plain) == strlen(text)) {
        fputs(text, out);
        return;
    }
    AUTO_JSON json_t *string = json_string(text);
    json_dumpf(string, out, JSON_ENCODE_ANY);
}

/* One port has one speed: the one at which most instruments were recognised. */
static const json_t *find_typical(const json_t *findings)
{
    const json_t *typical = json_array_get(findings, 0), *found, *other;
    size_t most = 0, i, j;

    json_array_foreach (findings, i, found) {
        size_t count = 0;

        json_array_foreach (findings, j, other) {
            count += member_integer(other, "baud") == member_integer(found, "baud") &&
                     json_get_text(other, "model");
        }
        if (count > most && json_get_text(found, "model")) {
            most = count;
            typical = found;
        }
    }
    return typical;
}

static void print_bus(const json_t *bus, const json_t *typical, const char *margin, FILE *out)
{
    const char *port = json_get_text(bus, "serial") ? "serial" : "tcp";

    fprintf(out, "%sbuses:\n%s  - name: ", margin, margin);
    print_scalar(member_text(bus, "name"), out);
    fprintf(out, "\n%s    %s: ", margin, port);
    print_scalar(member_text(bus, port), out);
    fprintf(out, "\n%s    protocol: %s\n", margin, member_text(typical, "protocol"));
    if (member_integer(typical, "baud"))
        fprintf(out, "%s    baud: %" PRId64 "\n", margin, member_integer(typical, "baud"));
    if (json_get_text(bus, "serial") && !text_equal(json_get_text(bus, "parity"), "none"))
        fprintf(out, "%s    parity: %s\n", margin, member_text(bus, "parity"));
    if (json_get_text(bus, "serial") && member_integer(bus, "stop_bits") > 1)
        fprintf(out, "%s    stop_bits: %" PRId64 "\n", margin, member_integer(bus, "stop_bits"));
    if (member_integer(bus, "timeout_ms"))
        fprintf(out, "%s    timeout: %s\n", margin,
                duration_format(member_integer(bus, "timeout_ms")).text);
    if (member_true(bus, "echo"))
        fprintf(out, "%s    echo: true\n", margin);
    if (member_true(bus, "rs485"))
        fprintf(out, "%s    rs485: true\n", margin);
    fprintf(out, "%s    devices:\n", margin);
}

static void print_device(const json_t *found, const json_t *typical, const char *margin, FILE *out)
{
    const char *model = json_get_text(found, "model");
    bool elsewhere = member_integer(found, "baud") != member_integer(typical, "baud");

    fprintf(out, "%s      %s- {name: ", margin, !margin[0] && (!model || elsewhere) ? "# " : "");
    if (json_get_text(found, "device"))
        print_scalar(json_get_text(found, "device"), out);
    else if (has_address(found))
        fprintf(out, "%s-%" PRId64, model ?: "unit", member_integer(found, "address"));
    else
        fputs(model ?: "unit", out);

    fputs(", model: ", out);
    print_scalar(model ?: json_get_text(found, "configured_model") ?: "UNKNOWN", out);
    if (has_address(found))
        fprintf(out, ", address: %" PRId64, member_integer(found, "address"));
    if (json_get_text(found, "serial_number")) {
        fputs(", serial_number: ", out);
        print_scalar(json_get_text(found, "serial_number"), out);
    }
    fputc('}', out);
    if (elsewhere)
        fprintf(out, "  # at %" PRId64 " baud; a bus has one speed", member_integer(found, "baud"));
    fputc('\n', out);
}

int scan_report(const json_t *reply, FILE *out, struct error *err)
{
    const json_t *findings = json_object_get(reply, "found"), *found;
    const json_t *typical = find_typical(findings);
    size_t i;

    int r = typical ? print_table(findings, out, err) : 0;
    print_garbled(json_object_get(reply, "garbled"), out);
    if (r < 0 || !typical)
        return r;

    const char *margin = json_get_text(typical, "model") ? "" : "# ";
    if (margin[0])
        fputs("# No model was recognised. Name a built-in one, or describe it under `models`.\n",
              out);
    print_bus(json_object_get(reply, "bus"), typical, margin, out);
    json_array_foreach (findings, i, found) {
        print_device(found, typical, margin, out);
    }
    return 0;
}
