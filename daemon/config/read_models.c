/* The `models` section: Modbus instruments that the file itself describes. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "config/read.h"
#include "config/value.h"

#define MAX_MODELS 256
#define MAX_REGISTERS_IN_A_READ 125
#define MAX_UNIT_BYTES 32

static const char *const model_keys[] = {"channels", "max_registers", NULL};

static const char *const channel_keys[] = {
    "table", "register", "type", "order", "scale", "unit", "min", "max", "invalid", NULL,
};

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

static void read_register(const struct section *section, struct channel_spec *spec)
{
    const struct entry *entry = section_require(section, "register", "give its zero-based address");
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

static bool read_invalid(struct reader *reader, const struct entry *entry, enum register_type type,
                         double *raw)
{
    if (!entry)
        return false;
    if (type != REG_FLOAT32 && type != REG_FLOAT64)
        return read_invalid_integer(reader, entry, type, raw);
    /* What is not a number is invalid in any case. */
    if (strcasecmp(entry->value->text + (entry->value->text[0] == '.'), "nan") == 0)
        return false;
    return type == REG_FLOAT32 ? read_invalid_float32(reader, entry, raw)
                               : value_number(reader, entry, raw);
}

static void read_unit(struct reader *reader, const struct entry *entry, struct channel_spec *spec)
{
    spec->unit = "";
    if (value_prose(reader, entry, &spec->unit) && strlen(spec->unit) > MAX_UNIT_BYTES)
        reader_error(reader, entry, "a unit may have at most %d bytes; shorten it", MAX_UNIT_BYTES);
    spec->tilt = strcmp(spec->unit, "deg") == 0;
}

static void read_spec(struct reader *reader, const struct entry *entry, struct channel_spec *spec)
{
    struct section section = {reader, entry, "a model's channel", channel_keys};
    spec->name = arena_text(reader->kept, entry->key, strlen(entry->key));
    spec->scale = (struct decimal){1, 0};
    if (value_key_is_name(reader, entry) && strchr(entry->key, '.'))
        reader_error(reader, entry,
                     "a channel's name cannot have a dot, which parts DEVICE.CHANNEL; use _");
    if (!section_open(&section))
        return;

    int word;
    if (value_word(reader,
                   section_require(&section, "table",
                                   "add `table: holding` for function 3, or `table: input` for 4"),
                   table_names, &word))
        spec->table = (enum register_table)word;
    if (value_word(reader, section_get(&section, "order"), order_names, &word))
        spec->order = (enum byte_order)word;
    if (value_word(reader, section_require(&section, "type", "add one such as `type: int16`"),
                   type_names, &word)) {
        spec->type = (enum register_type)word;
        spec->invalid.set = read_invalid(reader, section_get(&section, "invalid"), spec->type,
                                         &spec->invalid.value);
    }
    read_register(&section, spec);
    read_scale(reader, section_get(&section, "scale"), &spec->scale);
    read_unit(reader, section_get(&section, "unit"), spec);

    const struct entry *max = section_get(&section, "max");
    spec->min.set = value_number(reader, section_get(&section, "min"), &spec->min.value);
    spec->max.set = value_number(reader, max, &spec->max.value);
    if (spec->min.set && spec->max.set && spec->min.value >= spec->max.value)
        reader_error(reader, max, "this must be above min; swap or mend them");
}

static void read_specs(const struct section *section, struct model *model)
{
    struct reader *reader = section->reader;
    const struct entry *entry = section_require(section, "channels", "list what it measures");
    struct channel_spec *specs = value_named(reader, entry, MODEL_MAX_CHANNELS, sizeof(*specs));
    if (!specs)
        return;
    if (entry->value->count == 0)
        reader_error(reader, entry, "a model needs at least one channel; add one");

    size_t widest = 1;
    model->channels = specs;
    for (const struct entry *item = entry->value->first; item; item = item->next) {
        struct channel_spec *spec = &specs[model->channel_count++];
        read_spec(reader, item, spec);
        widest = MAX(widest, register_type_width(spec->type));
    }

    int max_registers;
    if (value_integer(reader, section_get(section, "max_registers"), (int)widest,
                      MAX_REGISTERS_IN_A_READ, &max_registers))
        model->max_registers = (uint16_t)max_registers;
}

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
    struct section section = {reader, entry, "a model", model_keys};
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
        read_specs(&section, model);
    if (reader_error_count(reader) > errors_before)
        model->channel_count = 0;
}

void read_models(struct reader *reader, const struct entry *entry)
{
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
