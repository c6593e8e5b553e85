#include "alarm/stored.h"

void alarm_basis_free(struct alarm_basis *basis)
{
    for (size_t i = 0; i < basis->channel_count; i++) {
        movement_basis_free(&basis->channels[i].start.basis);
        free(basis->channels[i].start.recent);
    }
    for (size_t i = 0; basis->alarms && i < basis->site->alarm_count; i++)
        rate_history_free(&basis->alarms[i].history);
    free(basis->channels);
    free(basis->open_rows);
    free(basis->shelves);
    free(basis->alarms);
}

void alarm_updates_free(struct alarm_updates *updates)
{
    free(updates->rows);
    free(updates->memories);
}
