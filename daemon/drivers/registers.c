#include "drivers/registers.h"

#include <string.h>

#include "drivers/modbus.h"
#include "link/master.h"

static int read_span(struct instrument *instrument, enum register_table table, uint16_t reg,
                     uint16_t count, uint16_t *values, bool *refused, struct error *err)
{
    struct query query =
        query_for_span(instrument, (struct register_span){table_function(table), reg, count});
    bool asked;
    int r = resync_exchange(mapped_resync(instrument), instrument, &query, values, &asked, err);
    *refused = asked && query_is_refused(&query, r);
    return r;
}

int registers_read(struct instrument *instrument, enum register_table table, uint16_t reg,
                   uint16_t count, uint16_t *values, struct error *err)
{
    bool refused;
    return read_span(instrument, table, reg, count, values, &refused, err);
}

int registers_read_if_present(struct instrument *instrument, enum register_table table,
                              uint16_t reg, uint16_t count, uint16_t *values, struct error *err)
{
    bool refused;
    int r = read_span(instrument, table, reg, count, values, &refused, err);
    return refused ? -ENOENT : r;
}

static int change(struct instrument *instrument, struct query *query, uint16_t *reply,
                  struct error *err)
{
    struct resync *resync = mapped_resync(instrument);
    int r = resync_earn_trust(resync, instrument, query, err);
    if (r < 0)
        return r == -ECANCELED || r == -ENOTCONN ? r : error_prefix(err, -EPERM, "nothing written");

    bool asked;
    r = resync_exchange(resync, instrument, query, reply, &asked, err);
    /* A gateway's exception, or an old one, does not say that the unit is unchanged. */
    return r == -EREMOTEIO && (!asked || query_is_unanswered(query, r)) ? -ETIMEDOUT : r;
}

int registers_write(struct instrument *instrument, uint16_t reg, uint16_t count,
                    const uint16_t *values, struct error *err)
{
    uint8_t function = count == 1 ? FUNCTION_WRITE_ONE : FUNCTION_WRITE_MANY;
    struct query query = query_for_span(instrument, (struct register_span){function, reg, count});
    memcpy(query.values, values, MIN(count, QUERY_MAX_WRITE) * sizeof(*values));
    return change(instrument, &query, NULL, err);
}

int registers_command(struct instrument *instrument, uint8_t command, uint8_t argument,
                      struct error *err)
{
    struct register_span span = {FUNCTION_VENDOR, (uint16_t)(command << 8 | argument), 1};
    struct query query = query_for_span(instrument, span);
    uint16_t reply = 0;
    int r = change(instrument, &query, &reply, err);
    /* The reply for a change of speed is not published. One that repeats the request is taken as
     * consent, unless it reads as the published code for failure. */
    uint8_t status = (uint8_t)reply;
    if (r == 0 && status != 0 && (status == 1 || status != argument))
        return error_set(err, -EREMOTEIO, "the instrument reports failure (status %u)", status);
    return r;
}

int registers_probe(struct instrument *instrument, struct error *err)
{
    /* Every built-in model has these two. */
    uint16_t values[2];
    struct query query =
        query_for_span(instrument, (struct register_span){FUNCTION_READ_HOLDING, 0, 2});
    int r = master_exchange(instrument->wire->master, &query, instrument->device->timeout_ms,
                            values, err);
    if (r != -EREMOTEIO)
        return r;
    return query_is_unanswered(&query, r) ? -ETIMEDOUT : 0;
}

int registers_read_setting(struct instrument *instrument, const struct setting *setting,
                           int64_t *code, struct error *err)
{
    uint16_t value;
    int r = registers_read(instrument, TABLE_HOLDING, (uint16_t)setting->key, 1, &value, err);
    if (r == 0)
        *code = value;
    return r;
}

int registers_write_setting(struct instrument *instrument, const struct setting *setting,
                            int64_t code, struct error *err)
{
    const uint16_t value = (uint16_t)code;
    return registers_write(instrument, (uint16_t)setting->key, 1, &value, err);
}
