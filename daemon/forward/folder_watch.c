#include "forward/folder_watch.h"

#include <sys/stat.h>

#include "store/location.h"

/* It looks at the folder above, since the program may create the state folder itself. */
struct folder_watch folder_watch_start(const char *state_folder)
{
    struct stat above = {0};
    const bool present = stat(folder_of(state_folder).path, &above) == 0;
    return (struct folder_watch){state_folder, present, above.st_dev, above.st_ino};
}

bool folder_watch_arrived(struct folder_watch *watch)
{
    const struct folder_watch before = *watch;
    *watch = folder_watch_start(watch->state_folder);
    return watch->present &&
           (!before.present || before.device != watch->device || before.inode != watch->inode);
}
