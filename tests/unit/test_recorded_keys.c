/* No key can be left off the record of edits by oversight. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "config/read.h"

/* Returns how many keys are recorded. */
static size_t check_table(const struct key_table *table)
{
    size_t count = 0;

    if (!table->noun)
        fail_msg("the table of %s needs a `noun`, or its key `unrecorded`", table->what);
    for (const struct key *key = table->keys; key->name; key++) {
        if (key->unrecorded)
            continue;
        if (key->type == KEY_TYPE_OTHER && !key->show)
            fail_msg("`%s` of %s needs a `show`, or `unrecorded`", key->name, table->what);
        count += key->table ? check_table(key->table) : 1;
    }
    return count;
}

static void each_key_is_shown_or_says_that_it_is_not(void **state)
{
    (void)state;
    assert_true(check_table(&site_table) > 50);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_key_is_shown_or_says_that_it_is_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
