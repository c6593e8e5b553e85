/* The `show` of the keys of chains and alarms that have no plain type. See key.h. */
#pragma once

#include <stdio.h>

void show_links(const void *object, FILE *out);
void show_alarm_channel(const void *object, FILE *out);
void show_alarm_chain(const void *object, FILE *out);
void show_alarm_device(const void *object, FILE *out);
void show_alarm_amber(const void *object, FILE *out);
void show_alarm_red(const void *object, FILE *out);
void show_alarm_level(const void *object, FILE *out);

/* NULL for an alarm on a chain. */
const char *alarm_device_name(const void *object);
