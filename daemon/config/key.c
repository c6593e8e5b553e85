#include "config/key.h"

#include <assert.h>
#include <string.h>

#include "config/value.h"

struct key_names key_names(const struct key_table *table)
{
    struct key_names names = {0};
    for (size_t i = 0; table->keys[i].name; i++) {
        assert(i < KEY_TABLE_MAX);
        names.list[i] = table->keys[i].name;
    }
    return names;
}

const struct key *key_find(const struct key_table *table, const char *name)
{
    for (const struct key *key = table->keys; key->name; key++)
        if (strcmp(key->name, name) == 0)
            return key;
    return NULL;
}

static bool read_integer(const struct key *key, struct reader *reader, const struct entry *entry,
                         void *member)
{
    int value;
    if (key->type == KEY_TYPE_WORD) {
        if (!value_word(reader, entry, key->words + key->min, &value))
            return false;
        value += (int)key->min;
    } else if (!value_integer(reader, entry, (int)key->min, (int)key->max, &value)) {
        return false;
    }

    if (key->size == sizeof(uint8_t))
        *(uint8_t *)member = (uint8_t)value;
    else if (key->size == sizeof(uint16_t))
        *(uint16_t *)member = (uint16_t)value;
    else
        *(int32_t *)member = value;
    return true;
}

static bool read_optional_number(struct reader *reader, const struct entry *entry,
                                 struct optional_number *number)
{
    if (!value_number(reader, entry, &number->value))
        return false;
    number->set = true;
    return true;
}

bool key_read_value(const struct key *key, struct reader *reader, const struct entry *entry,
                    void *object)
{
    void *member = (char *)object + key->offset;
    switch (key->type) {
    case KEY_TYPE_TEXT:
        return value_text(reader, entry, member);
    case KEY_TYPE_PROSE:
        return value_prose(reader, entry, member);
    case KEY_TYPE_NAME:
        return value_name(reader, entry, member);
    case KEY_TYPE_PATH:
        return value_path(reader, entry, member);
    case KEY_TYPE_FLAG:
        return value_flag(reader, entry, member);
    case KEY_TYPE_WORD:
    case KEY_TYPE_INTEGER:
        return read_integer(key, reader, entry, member);
    case KEY_TYPE_DURATION:
        return value_duration(reader, entry, key->min, key->max, member);
    case KEY_TYPE_SIZE:
        return value_size(reader, entry, key->min, key->max, member);
    case KEY_TYPE_NUMBER:
        return value_number(reader, entry, member);
    case KEY_TYPE_LENGTH:
        return value_length(reader, entry, member);
    case KEY_TYPE_OPTIONAL_NUMBER:
        return read_optional_number(reader, entry, member);
    case KEY_TYPE_DECIMAL:
        return value_decimal(reader, entry, member);
    case KEY_TYPE_OTHER:
    case KEY_TYPE_LIST:
    case KEY_TYPE_REFERENCE:
    case KEY_TYPE_SECTION:
        break;
    }
    assert(!"a key of this type needs a `read`");
    return false;
}
