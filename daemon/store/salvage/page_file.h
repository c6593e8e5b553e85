/* The pages of an SQLite file and its WAL, as bytes. It writes nothing, and trusts no part of the
 * file, so it also reads one that SQLite refuses. https://sqlite.org/fileformat2.html has the
 * format. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

#define PAGE_FILE_WHOLE_WAL UINT32_MAX

struct page_file;

/* Sees the file as it was after that many of the WAL's commits. */
int page_file_open(const char *path, uint32_t wal_commits, struct page_file **file,
                   struct error *err);
void page_file_close(struct page_file *file);

uint32_t page_file_page_size(const struct page_file *file);
uint32_t page_file_page_count(const struct page_file *file);
bool page_file_uses_wal(const struct page_file *file);

/* Pages count from 1. False if there is no such page, or the disk cannot give it. */
bool page_file_read(struct page_file *file, uint32_t number, uint8_t *bytes);

/* Whether a read has failed, which says nothing about what the file holds. */
bool page_file_had_read_error(const struct page_file *file);

static inline uint32_t big_endian(const uint8_t *bytes, int count)
{
    uint32_t value = 0;

    for (int i = 0; i < count; i++)
        value = value << 8 | bytes[i];
    return value;
}

DEFINE_CLEANUP(struct page_file *, page_file_close)
#define AUTO_PAGE_FILE CLEANUP(page_file_close_cleanup)
