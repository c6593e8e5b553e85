#include "forward/rows/pg.h"

#include <poll.h>

#include "base/clock.h"
#include "forward/transports/curl_transfer.h"

/* Longer than the server holds the locks of a connection that died within a batch. */
#define SILENCE_S 180

static int failure(const struct pg *pg, struct error *err)
{
    return error_set(err, -ECONNRESET, "lost the connection: %s", PQerrorMessage(pg->conn));
}

static void ignore_message(void *context, const char *message)
{
    (void)context;
    (void)message;
}

int pg_connect(const struct sender *sender, struct pg *pg, struct error *err)
{
    /* libpq's own complaint would quote the string. */
    PQconninfoOption *parsed = PQconninfoParse(sender->secrets.address, NULL);
    if (!parsed)
        return error_set(err, -EINVAL,
                         "`postgres` is no connection string; write it as \"host=... dbname=...\"");
    PQconninfoFree(parsed);

    /* Those before `dbname`, which stands for the whole string, are defaults that it may override.
     */
    const struct destination *to = &sender->destination;
    const char *const settings[][2] = {
        {"sslmode", to->tls_verify ? "verify-full" : "require"},
        {"sslrootcert",
         to->tls_verify && !getenv("PGSSLROOTCERT") ? transfer_system_ca_file() : NULL},
        {"connect_timeout", "30"},
        {"keepalives_idle", "60"},
        {"keepalives_interval", "15"},
        {"keepalives_count", "4"},
        {"fallback_application_name", "plumb-forward"},
        {"dbname", sender->secrets.address},
        {"sslrootcert", to->ca_file},
        {"user", to->username},
        {"password", sender->secrets.password},
        {"client_encoding", "UTF8"},
    };
    const char *keys[ARRAY_SIZE(settings) + 1] = {0}, *values[ARRAY_SIZE(settings) + 1] = {0};
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
        keys[i] = settings[i][0];
        values[i] = settings[i][1];
    }

    /* Only the blocking call tries each of several hosts for connect_timeout. */
    PGconn *conn = PQconnectdbParams(keys, values, 1);
    if (PQstatus(conn) != CONNECTION_OK || PQsetnonblocking(conn, 1) < 0) {
        error_write(err, "%s", PQerrorMessage(conn));
        PQfinish(conn);
        return -ECONNREFUSED;
    }
    PQsetNoticeProcessor(conn, ignore_message, NULL);
    *pg = (struct pg){sender, conn};
    return 0;
}

static int await(const struct pg *pg, short events, struct error *err)
{
    const int r =
        sender_wait(pg->sender, PQsocket(pg->conn), events, clock_now_us() + SILENCE_S * US_PER_S);
    if (r == -ETIMEDOUT)
        return error_set(err, r, "the server was silent for %d s", SILENCE_S);
    if (r < 0)
        return error_errno(err, r, "cannot wait for the server");
    return r == POLLOUT || PQconsumeInput(pg->conn) ? 0 : failure(pg, err);
}

static int flush(const struct pg *pg, struct error *err)
{
    int pending;
    while ((pending = PQflush(pg->conn)) > 0) {
        const int r = await(pg, POLLIN | POLLOUT, err);
        if (r < 0)
            return r;
    }
    return pending < 0 ? failure(pg, err) : 0;
}

/* Gives the last result, or the first error. */
static int collect(const struct pg *pg, PGresult **result, struct error *err)
{
    AUTO_RESULT PGresult *last = NULL;
    int r = flush(pg, err);
    while (r >= 0 && PQresultStatus(last) != PGRES_COPY_IN) {
        if (PQisBusy(pg->conn)) {
            r = await(pg, POLLIN, err);
            continue;
        }
        PGresult *next = PQgetResult(pg->conn);
        if (!next)
            break;
        PQclear(last);
        last = next;
        if (PQresultStatus(last) == PGRES_FATAL_ERROR) {
            const char *said = PQresultErrorField(last, PG_DIAG_MESSAGE_PRIMARY);
            return said ? error_set(err, -EREMOTEIO, "the server says: %s", said)
                        : failure(pg, err);
        }
    }
    if (r >= 0 && result)
        *result = TAKE(last);
    return r;
}

int pg_run(const struct pg *pg, const char *sql, const char *const *values, PGresult **result,
           struct error *err)
{
    int count = 0;
    while (values && values[count])
        count++;
    const int sent = values ? PQsendQueryParams(pg->conn, sql, count, NULL, values, NULL, NULL, 0)
                            : PQsendQuery(pg->conn, sql);
    return sent ? collect(pg, result, err) : failure(pg, err);
}

/* A server that refuses a COPY part-way has said why. */
static int copy_failure(const struct pg *pg, struct error *err)
{
    const int r = collect(pg, NULL, err);
    return r < 0 ? r : failure(pg, err);
}

int pg_copy_data(const struct pg *pg, const void *bytes, size_t size, struct error *err)
{
    /* libpq's buffer grows to take whatever it is given, so it is emptied each time. */
    return PQputCopyData(pg->conn, bytes, (int)size) == 1 ? flush(pg, err) : copy_failure(pg, err);
}

int pg_copy_end(const struct pg *pg, struct error *err)
{
    return PQputCopyEnd(pg->conn, NULL) == 1 ? collect(pg, NULL, err) : copy_failure(pg, err);
}

int pg_check(const struct pg *pg, struct error *err)
{
    /* The server's farewell comes first, and the end of the stream with the next read. */
    for (int i = 0; i < 2; i++)
        if (!PQconsumeInput(pg->conn))
            return failure(pg, err);
    return 0;
}
