#include "config/subject.h"

#include "base/array.h"
#include "base/text.h"
#include "config/read.h"

#define MEMBER_AT(type, object, offset) (*(type const *)((const char *)(object) + (offset)))

struct walk {
    subject_visitor *visit;
    void *context;
    const void **shared; /* the objects that a reference has led to */
    size_t shared_count;
};

const char *subject_own_name(const struct key_table *table, const void *object)
{
    const struct key *name = key_find(table, "name");

    for (const struct key *key = table->derived; !name && key && key->name; key++)
        if (text_equal(key->name, "name"))
            name = key;
    return name ? MEMBER_AT(char *, object, name->offset) : NULL;
}

static struct recorded_subject subject_in(const struct recorded_subject *owner,
                                          const struct key *key, const void *object)
{
    const struct key_table *table = key->table;
    const char *name = subject_own_name(table, object);
    struct recorded_subject subject = {
        .table = table,
        .object = object,
        .listed = key->type == KEY_TYPE_LIST && !table->named_by_owner,
    };

    if (table->named_by_owner || key->type == KEY_TYPE_SECTION) {
        text_copy(subject.name, sizeof(subject.name), owner->name);
        subject.device = owner->device;
    }
    if (name)
        text_append(subject.name, sizeof(subject.name), "%s%s", subject.name[0] ? "." : "", name);
    if (table->device_of)
        subject.device = table->device_of(object);
    return subject;
}

/* Returns 1 the first time that it is given an object. */
static int is_first_visit(struct walk *walk, const void *object, struct error *err)
{
    for (size_t i = 0; i < walk->shared_count; i++)
        if (walk->shared[i] == object)
            return 0;

    const void **added = ARRAY_ADD(walk->shared, walk->shared_count);
    if (!added)
        return error_no_memory(err);
    *added = object;
    return 1;
}

static int walk_subject(struct walk *walk, struct recorded_subject subject, struct error *err);

static int walk_key(struct walk *walk, const struct recorded_subject *owner, const struct key *key,
                    struct error *err)
{
    if (key->type == KEY_TYPE_SECTION)
        return walk_subject(walk, subject_in(owner, key, (const char *)owner->object + key->offset),
                            err);

    const char *first = MEMBER_AT(void *, owner->object, key->offset);
    if (key->type == KEY_TYPE_REFERENCE) {
        const int r = first ? is_first_visit(walk, first, err) : 0;
        return r <= 0 ? r : walk_subject(walk, subject_in(owner, key, first), err);
    }

    int r = 0;
    for (size_t i = 0; r >= 0 && i < MEMBER_AT(size_t, owner->object, key->count_offset); i++)
        r = walk_subject(walk, subject_in(owner, key, first + i * key->size), err);
    return r;
}

static int walk_subject(struct walk *walk, struct recorded_subject subject, struct error *err)
{
    int r = walk->visit(walk->context, &subject, err);

    for (const struct key *key = subject.table->keys; r >= 0 && key->name; key++)
        if (key->table && !key->unrecorded)
            r = walk_key(walk, &subject, key, err);
    return r;
}

int site_each_subject(const struct site *site, subject_visitor *visit, void *context,
                      struct error *err)
{
    struct walk walk = {.visit = visit, .context = context};

    const int r =
        walk_subject(&walk, (struct recorded_subject){.table = &site_table, .object = site}, err);
    free(walk.shared);
    return r;
}
