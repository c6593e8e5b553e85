/* The `models` section: Modbus instruments that the file itself describes. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "config/read.h"
#include "config/value.h"

#define MAX_MODELS 256
#define MAX_REGISTERS_IN_A_READ 125
#define MAX_UNIT_BYTES 32

static const char *const table_names[] = {
    [TABLE_HOLDING] = "holding",
    [TABLE_INPUT] = "input",
    NULL,
};

static const char *const type_names[] = {
    [REG_INT16] = "int16",
    [REG_UINT16] = "uint16",
    [REG_INT32] = "int32",
    [REG_UINT32] = "uint32",
    [REG_FLOAT32] = "float32",
    [REG_FLOAT64] = "float64",
    NULL,
};

static const char *const order_names[] = {
    [ORDER_ABCD] = "abcd",
    [ORDER_CDAB] = "cdab",
    [ORDER_BADC] = "badc",
    [ORDER_DCBA] = "dcba",
    NULL,
};

static bool is_hex(const struct entry *entry)
{
    return strncasecmp(entry->value->text, "0x", 2) == 0;
}

/* Manuals number input registers from 30001 or 300001, and holding ones from 40001 or 400001. */
static bool refuse_manual_number(struct reader *reader, const struct entry *entry)
{
    int64_t number;
    struct error ignored;
    if (is_hex(entry) || integer_parse(entry->value->text, 30001, 465536, &number, &ignored) < 0)
        return false;
    int step = number < 100000 ? 10000 : 100000;
    int table = (int)number / step, address = (int)number % step - 1;
    if ((table != 3 && table != 4) || address < 0 || address > UINT16_MAX)
        return false;
    reader_error(reader, entry,
                 "%d looks like a manual's register number, but this is the zero-based address "
                 "sent on the wire; write `table: %s, register: %d`%s",
                 (int)number, table == 3 ? "input" : "holding", address,
                 number > UINT16_MAX
                     ? ""
                     : arena_format(&reader->scratch, ", or 0x%04X if it is the address itself",
                                    (unsigned)number));
    return true;
}

static void read_register(const struct section *section, const struct entry *entry)
{
    struct channel_spec *spec = section->object;
    int address;
    if (!entry || refuse_manual_number(section->reader, entry) ||
        !value_integer(section->reader, entry, 0,
                       UINT16_MAX + 1 - (int)register_type_width(spec->type), &address))
        return;
    spec->reg = (uint16_t)address;
}

/* A signed type's code may also be given as its bits, so that 0x8000 is -32768. */
static bool read_invalid_integer(struct reader *reader, const struct entry *entry,
                                 enum register_type type, double *raw)
{
    int64_t span = INT64_C(1) << (16 * register_type_width(type));
    bool is_signed = type == REG_INT16 || type == REG_INT32;
    const char *text;
    int64_t code;
    struct error err;
    if (!value_text(reader, entry, &text))
        return false;
    if (integer_parse(text, is_signed ? -span / 2 : 0, span - 1, &code, &err) < 0) {
        reader_error(reader, entry, "%s", err.text);
        return false;
    }
    *raw = (double)(is_signed && code >= span / 2 ? code - span : code);
    return true;
}

/* A reading holds a float32 as the shortest decimal that stands for it, and so must its code. */
static double shortest_decimal(float value)
{
    char text[32];
    for (int digits = 1;; digits++) {
        snprintf(text, sizeof(text), "%.*g", digits, (double)value);
        if (digits == FLT_DECIMAL_DIG || strtof(text, NULL) == value)
            return strtod(text, NULL);
    }
}

static bool read_invalid_float32(struct reader *reader, const struct entry *entry, double *raw)
{
    double number;
    float code;
    if (is_hex(entry)) {
        if (!read_invalid_integer(reader, entry, REG_UINT32, &number))
            return false;
        memcpy(&code, &(uint32_t){(uint32_t)number}, sizeof(code));
    } else {
        if (!value_number(reader, entry, &number))
            return false;
        code = strtof(number_format(number).text, NULL);
        if (isinf(code))
            reader_error(reader, entry, "a float32 cannot hold this; check the type");
    }
    if (!isfinite(code))
        return false;
    *raw = shortest_decimal(code);
    return true;
}

static bool read_invalid_code(struct reader *reader, const struct entry *entry,
                              enum register_type type, double *raw)
{
    if (type != REG_FLOAT32 && type != REG_FLOAT64)
        return read_invalid_integer(reader, entry, type, raw);
    /* What is not a number is invalid in any case. */
    if (strcasecmp(entry->value->text + (entry->value->text[0] == '.'), "nan") == 0)
        return false;
    return type == REG_FLOAT32 ? read_invalid_float32(reader, entry, raw)
                               : value_number(reader, entry, raw);
}

static void read_invalid(const struct section *section, const struct entry *entry)
{
    struct channel_spec *spec = section->object;
    if (entry && section_has_value(section, "type"))
        spec->invalid.set =
            read_invalid_code(section->reader, entry, spec->type, &spec->invalid.value);
}

static void read_spec_scale(const struct section *section, const struct entry *entry)
{
    struct channel_spec *spec = section->object;
    read_scale(section->reader, entry, &spec->scale);
}

static void check_unit(const struct section *section, const struct entry *entry)
{
    const struct channel_spec *spec = section->object;
    if (strlen(spec->unit) > MAX_UNIT_BYTES)
        reader_error(section->reader, entry, "a unit may have at most %d bytes; shorten it",
                     MAX_UNIT_BYTES);
}

static void check_max(const struct section *section, const struct entry *entry)
{
    const struct channel_spec *spec = section->object;
    if (spec->min.set && spec->min.value >= spec->max.value)
        reader_error(section->reader, entry, "this must be above min; swap or mend them");
}

/* The scale, unit and limits reach the log only through those of a device's channel. */
static const struct key spec_keys[] = {
    {"table", KEY_WORD(struct channel_spec, table, table_names),
     .required = "add `table: holding` for function 3, or `table: input` for 4"},
    {"register", KEY_INTEGER(struct channel_spec, reg, 0, UINT16_MAX),
     .required = "give its zero-based address", .read = read_register},
    {"type", KEY_WORD(struct channel_spec, type, type_names),
     .required = "add one such as `type: int16`"},
    {"order", KEY_WORD(struct channel_spec, order, order_names)},
    {"scale", KEY_DECIMAL(struct channel_spec, scale), .read = read_spec_scale,
     .reload = RELOAD_INDIRECT},
    {"unit", KEY_PROSE(struct channel_spec, unit), .check = check_unit, .reload = RELOAD_INDIRECT},
    {"min", KEY_OPTIONAL_NUMBER(struct channel_spec, min), .reload = RELOAD_INDIRECT},
    {"max", KEY_OPTIONAL_NUMBER(struct channel_spec, max), .check = check_max,
     .reload = RELOAD_INDIRECT},
    {"invalid", KEY_OPTIONAL_NUMBER(struct channel_spec, invalid), .read = read_invalid},
    {0},
};

static const struct key spec_derived[] = {
    {"name", KEY_NAME(struct channel_spec, name)},
    {0},
};

static const struct key_table spec_table = {.what = "a model's channel",
                                            .keys = spec_keys,
                                            .derived = spec_derived,
                                            .noun = "model channel",
                                            .named_by_owner = true};

static void read_spec(struct reader *reader, const struct entry *entry, struct channel_spec *spec)
{
    struct section section = SECTION(reader, entry, spec_table, spec);
    spec->name = arena_text(reader->kept, entry->key, strlen(entry->key));
    spec->scale = (struct decimal){1, 0};
    spec->unit = "";
    if (value_key_is_name(reader, entry) && strchr(entry->key, '.'))
        reader_error(reader, entry,
                     "a channel's name cannot have a dot, which parts DEVICE.CHANNEL; use _");
    if (!section_open(&section))
        return;
    section_read(&section, WORDS("table", "order", "type", "invalid"));
    section_read_rest(&section);
    spec->tilt = strcmp(spec->unit, "deg") == 0;
}

static void read_specs(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct model *model = section->object;
    struct channel_spec *specs = value_named(reader, entry, MODEL_MAX_CHANNELS, sizeof(*specs));
    if (!specs)
        return;
    if (entry->value->count == 0)
        reader_error(reader, entry, "a model needs at least one channel; add one");
    model->channels = specs;
    for (const struct entry *item = entry->value->first; item; item = item->next)
        read_spec(reader, item, &specs[model->channel_count++]);
}

static void read_max_registers(const struct section *section, const struct entry *entry)
{
    struct model *model = section->object;
    if (!model->channels)
        return;
    size_t widest = 1;
    for (size_t i = 0; i < model->channel_count; i++)
        widest = MAX(widest, register_type_width(model->channels[i].type));

    int max_registers;
    if (value_integer(section->reader, entry, (int)widest, MAX_REGISTERS_IN_A_READ, &max_registers))
        model->max_registers = (uint16_t)max_registers;
}

static const struct key model_keys[] = {
    {"channels", KEY_LIST(struct model, channels, channel_count, spec_table),
     .required = "list what it measures", .read = read_specs},
    {"max_registers", KEY_INTEGER(struct model, max_registers, 1, MAX_REGISTERS_IN_A_READ),
     .read = read_max_registers},
    {0},
};

static const struct key model_derived[] = {
    {"name", KEY_NAME(struct model, name)},
    {0},
};

const struct key_table model_table = {
    .what = "a model", .keys = model_keys, .derived = model_derived, .noun = "model"};

static bool is_called(const struct model *model, const char *name)
{
    return value_words_alike(name, model->name) ||
           (model->title && value_words_alike(name, model->title));
}

static const struct model *find_model(const struct reader *reader, const char *name)
{
    for (const struct model *const *model = reader->built_in; *model; model++)
        if (is_called(*model, name))
            return *model;
    for (size_t i = 0; i < reader->model_count; i++)
        if (is_called(&reader->models[i], name))
            return &reader->models[i];
    return NULL;
}

static void read_model(struct reader *reader, const struct entry *entry, struct model *model)
{
    struct section section = SECTION(reader, entry, model_table, model);
    size_t errors_before = reader_error_count(reader);
    const struct model *other = find_model(reader, entry->key);
    if (value_key_is_name(reader, entry) && other)
        reader_error(reader, entry, "%s is already %s model; rename this one", other->name,
                     other->built_in ? "a built-in" : "a");

    model->name = model->title = arena_text(reader->kept, entry->key, strlen(entry->key));
    model->interfaces[PROTOCOL_MODBUS_RTU] =
        (struct model_interface){.supported = true, .min_address = 1, .max_address = 247};
    model->interfaces[PROTOCOL_MODBUS_TCP] =
        (struct model_interface){.supported = true, .max_address = 247};
    if (section_open(&section))
        section_read_rest(&section);
    if (reader_error_count(reader) > errors_before)
        model->channel_count = 0;
}

void read_models(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    reader->models = value_named(reader, entry, MAX_MODELS, sizeof(*reader->models));
    if (!reader->models)
        return;
    for (const struct entry *item = entry->value->first; item; item = item->next) {
        read_model(reader, item, &reader->models[reader->model_count]);
        reader->model_count++;
    }
}

const struct model *read_model_name(struct reader *reader, const struct entry *entry)
{
    const char *name;
    if (!value_text(reader, entry, &name))
        return NULL;
    const struct model *model = find_model(reader, name);
    if (model)
        return model->channel_count > 0 ? model : NULL;

    const char *names[2 * MAX_MODELS + 1];
    size_t count = 0;
    for (; reader->built_in[count] && count < MAX_MODELS; count++)
        names[count] = reader->built_in[count]->name;
    for (size_t i = 0; i < reader->model_count; i++)
        names[count++] = reader->models[i].name;
    names[count] = NULL;
    reader_error(reader, entry, "%s is neither built in nor described under `models`; %s", name,
                 reader_hint(reader, name, names));
    return NULL;
}
