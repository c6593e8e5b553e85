#include "store/restore.h"

#include <sys/stat.h>

#include "base/text.h"
#include "commands/backup_file.h"
#include "commands/cli/meter.h"
#include "commands/cli/print.h"
#include "commands/handler/call.h"
#include "store/lock.h"
#include "store/read/catalog.h"

static int take_database(const char *database, const char *path, int *lock, struct error *err)
{
    struct stat present, backup;

    if (stat(database, &present) == 0 && stat(path, &backup) == 0 &&
        present.st_dev == backup.st_dev && present.st_ino == backup.st_ino)
        return error_set(err, -EINVAL, "%s is the database itself; name a backup", path);

    const int r = lock_take(database, lock, err);
    if (r == -EBUSY)
        return error_set(err, r, "plumbd is using %s; stop it with `sudo systemctl stop plumbd`",
                         database);
    return r == -EACCES ? error_prefix(err, r, "use sudo") : r;
}

static int confirm_site(struct ctl *ctl, struct db *backup, struct error *err)
{
    const struct site *site = ctl_site_if_valid(ctl);
    AUTO_CATALOG struct catalog *catalog = NULL;
    char fact[512], question[600];

    int r = catalog_load(backup, NULL, &catalog, err);
    if (r < 0 || !site || !site->name_given || text_equal(catalog->site, site->name))
        return r;
    snprintf(fact, sizeof(fact), "the backup is of the site %s, and this site is %s", catalog->site,
             site->name);
    text_make_printable(fact);
    snprintf(question, sizeof(question), "Although %s, restore it?", fact);
    r = ctl_confirm(ctl, question, err);
    return r < 0 ? error_prefix(err, r, "%s", fact) : 0;
}

static int restore(struct ctl *ctl, const char *path, struct restore_result *result,
                   struct error *err)
{
    AUTO_JSON json_t *request = json_pack("{s:s*}", "operator", getenv("SUDO_USER"));
    AUTO_DB struct db *backup = NULL;
    CLEANUP(meter_clear) struct meter meter;

    meter_start(&meter);
    int r = db_open_reading(path, &backup, err);
    if (r < 0 || (r = confirm_site(ctl, backup, err)) < 0)
        return r;
    return restore_run(backup, path, who_asks(geteuid(), request).text, ctl_paths(ctl)->database,
                       &meter.progress, result, err);
}

static int run_restore(struct ctl *ctl, struct error *err)
{
    const char *path = ctl_argument(ctl, 0), *database = ctl_paths(ctl)->database;
    struct restore_result result;
    AUTO_CLOSE int lock = -1;

    int r = backup_file_check(path, err);
    if (r < 0 || (r = take_database(database, path, &lock, err)) < 0)
        return r;
    r = restore(ctl, path, &result, err);
    if (r == -EUCLEAN)
        return error_prefix(err, r,
                            "%s is damaged, or is no database; `plumbctl salvage` can take the "
                            "readings of a damaged one",
                            path);
    if (r < 0)
        return r;

    if (ctl_wants_json(ctl)) {
        AUTO_JSON json_t *object =
            json_pack("{so so so}", "database", json_text(database), "file", json_text(path),
                      "kept", json_text_or_null(result.kept));
        return ctl_print_json(object, err);
    }
    printf("%s was restored from %s\nStart plumbd with `sudo systemctl start plumbd`.\n", database,
           path);
    if (result.kept[0])
        printf("The previous database is kept. To bring back its newer readings, run\n"
               "`sudo plumbctl salvage %s`.\n",
               result.kept);
    return 0;
}

static const struct program_option options[] = {CTL_OPTION_YES, {0}};

const struct command restore_command = {
    .name = "restore",
    .arguments = "FILE",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "put a backup in the place of the database, which is kept",
    .options = options,
    .run = run_restore,
};
