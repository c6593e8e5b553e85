/* Faults of requests and replies: which of them strike, and what they do to a reply. */
#pragma once

#include "sim/protocols/protocols.h"

#define FAULTS_MAX 4096

struct line;

enum fault_kind {
    FAULT_DEAD,
    FAULT_IGNORE,
    FAULT_LATE,
    FAULT_DROP,
    FAULT_DAMAGE_BYTE,
    FAULT_TRUNCATE,
    FAULT_PAUSE,
    FAULT_WRONG_SLAVE,
    FAULT_FOREIGN,
    FAULT_NOISE,
    FAULT_SURPLUS,
    FAULT_REPLY,
    FAULT_EXCEPTION,
    FAULT_REFUSE,
    FAULT_FORGET,
    FAULT_REQUEST_KINDS,
    /* The rest are states of a line, which keeps them itself. */
    FAULT_ECHO = FAULT_REQUEST_KINDS,
    FAULT_STALL,
    FAULT_HALF_OPEN,
    FAULT_ONE_CONNECTION,
    FAULT_CLOSE_IDLE,
    FAULT_DEAF_AFTER_CONNECT,
    FAULT_KINDS,
};

struct fault {
    struct fault *next;
    enum fault_kind kind;
    uint64_t key;

    /* What it strikes. NULL and negative values stand for all. */
    const struct line *line;
    const struct sensor *sensor;
    int function, first_register, last_register;
    double probability;
    int64_t skip, count;

    int64_t delay_ms, max_delay_ms;
    unsigned code;
    struct frame bytes;
};

struct faults {
    struct fault *first;
    uint64_t added;
};

/* The faults that strike one exchange, valid until the list next changes. */
struct strikes {
    const struct fault *by_kind[FAULT_REQUEST_KINDS];
    uint64_t key;
};

const char *fault_name(enum fault_kind kind);
int fault_parse_kind(const char *name, enum fault_kind *kind, struct error *err);

/* Copies the fault. */
int faults_add(struct faults *faults, const struct fault *fault, struct error *err);

/* Removes those that match. FAULT_KINDS and NULL match all. */
void faults_clear(struct faults *faults, enum fault_kind kind, const struct line *line,
                  const struct sensor *sensor);

/* Draws for the sensor's current request, and counts the strikes in the sensor. */
struct strikes faults_draw(struct faults *faults, const struct line *line, struct sensor *sensor,
                           const struct request *request);

int64_t strikes_delay_us(const struct strikes *strikes);

/* Changes the bytes of a well-formed reply. No instrument on the line has the address `stranger`.
 */
void strikes_spoil(const struct strikes *strikes, const struct dialect *dialect,
                   struct responder *responder, uint8_t stranger, struct frame *reply);
