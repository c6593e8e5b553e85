/* A libpq connection on which every wait has a deadline, and ends when the program stops. */
#pragma once

#include <libpq-fe.h>

#include "forward/sender.h"

struct pg {
    const struct sender *sender;
    PGconn *conn;
};

/* Verifies the server's certificate and name unless the configuration says otherwise. The caller
 * ends the connection with PQfinish(). */
int pg_connect(const struct sender *sender, struct pg *pg, struct error *err);

/* Runs one statement with text values, in a list that ends with NULL; or, without a list, several.
 * `result` may be NULL. After COPY FROM STDIN, go on with pg_copy_data(). */
int pg_run(const struct pg *pg, const char *sql, const char *const *values, PGresult **result,
           struct error *err);
#define PG_VALUES(...) ((const char *const[]){__VA_ARGS__, NULL})

int pg_copy_data(const struct pg *pg, const void *bytes, size_t size, struct error *err);
int pg_copy_end(const struct pg *pg, struct error *err);

/* Fails if the server has closed the connection. It sends nothing. */
int pg_check(const struct pg *pg, struct error *err);

DEFINE_CLEANUP(PGresult *, PQclear)
#define AUTO_RESULT CLEANUP(PQclear_cleanup)
