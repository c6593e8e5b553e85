/* A YAML file as a tree, with its aliases and merge keys resolved. Every scalar stays text, so
 * that the key decides what `no` or `012` means. */
#pragma once

#include "config/findings.h"

#define DOCUMENT_MAX_DEPTH 16
#define DOCUMENT_MAX_VALUES 200000 /* counting each alias as all that it stands for */
#define DOCUMENT_MAX_KEYS 256      /* in one mapping */
#define DOCUMENT_MAX_ANCHORS 1024

enum node_kind {
    NODE_TEXT,
    NODE_LIST,
    NODE_MAP,
};

struct node {
    enum node_kind kind;
    const char *text; /* without the spaces around it; "" for a list or a mapping */
    bool plain;       /* text without quotes, or a list or mapping without brackets */
    struct entry *first;
    size_t count;
    size_t weight; /* the values in it, itself included */
};

/* A key and its value, or an item of a list under that list's key. */
struct entry {
    const char *key;
    int line;
    const struct node *value;
    struct entry *next;
};

/* The tree belongs to the findings' arena. NULL after an error in the syntax or past a limit. A
 * repeated key is an error too, but reading goes on with the first. */
const struct entry *document_parse(const char *text, struct findings *findings);

/* NULL if the mapping has no such key. */
const struct entry *node_find(const struct node *map, const char *key);

/* Whether it is nothing, `~` or `null`. */
bool node_is_null(const struct node *node);
