/* plumbd --check */
#pragma once

/* Prints what is wrong with the configuration, or what it will cost. Returns the exit status. */
int check_config_file(const char *path);
