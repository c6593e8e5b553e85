/* Notices when the disk that holds the state folder is mounted, or mounted again. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

struct folder_watch {
    const char *state_folder;
    bool present; /* at the last look, as this file: */
    dev_t device;
    ino_t inode;
};

/* Start it before the state is read. `state_folder` must outlive it. */
struct folder_watch folder_watch_start(const char *state_folder);

/* True once for each arrival. */
bool folder_watch_arrived(struct folder_watch *watch);
