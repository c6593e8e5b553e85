#include "drivers/plan.h"

/* Longer sync reads would only hold up the line. */
#define SYNC_READ_MAX_REGISTERS 8

enum level {
    LEVEL_WIDE,
    LEVEL_RUN,
    LEVEL_FIELD,
};

struct planner {
    const struct register_map *map;
    uint8_t order[MODEL_MAX_CHANNELS]; /* the fields, by table and address */
    struct block *blocks;
    size_t block_count;
};

/* Consecutive entries of `order`. */
struct register_group {
    size_t from, to;
};

static struct register_span field_span(const struct channel_spec *field)
{
    return (struct register_span){
        .function = table_function(field->table),
        .reg = field->reg,
        .count = (uint16_t)register_type_width(field->type),
    };
}

static struct register_span span_at(const struct planner *planner, size_t position)
{
    return field_span(&planner->map->fields[planner->order[position]]);
}

static void sort_fields(struct planner *planner)
{
    for (size_t i = 0; i < planner->map->count; i++) {
        struct register_span added = field_span(&planner->map->fields[i]);
        size_t at = i;
        for (; at > 0; at--) {
            struct register_span before = span_at(planner, at - 1);
            if (before.function != added.function ? before.function < added.function
                                                  : before.reg <= added.reg)
                break;
            planner->order[at] = planner->order[at - 1];
        }
        planner->order[at] = (uint8_t)i;
    }
}

/* Stretches `span` over `next`, which starts no lower, if they are close enough. */
static bool join(const struct register_map *map, struct register_span *span,
                 struct register_span next, int max_gap)
{
    int limit = map->max_registers ? MIN(map->max_registers, QUERY_MAX_READ) : QUERY_MAX_READ;
    int count = MAX(span->count, next.reg + next.count - span->reg);
    if (next.function != span->function || next.reg - (span->reg + span->count) > max_gap ||
        count > limit)
        return false;
    span->count = (uint16_t)count;
    return true;
}

/* Adds the block for the first fields of `within` that belong together, and returns those. */
static struct register_group add_block(struct planner *planner, struct register_group within,
                                       enum level level)
{
    /* Even single fields share a request where they overlap. */
    static const int max_gaps[] = {
        [LEVEL_WIDE] = PLAN_MAX_GAP, [LEVEL_RUN] = 0, [LEVEL_FIELD] = -1};
    struct block *block = &planner->blocks[planner->block_count++];
    *block = (struct block){.span = span_at(planner, within.from), .slow = true};

    struct register_group group = {within.from, within.from};
    do {
        size_t field = planner->order[group.to++];
        block->fields |= UINT64_C(1) << field;
        block->slow &= planner->map->fields[field].slow;
    } while (group.to < within.to &&
             join(planner->map, &block->span, span_at(planner, group.to), max_gaps[level]));
    return group;
}

static void add_blocks(struct planner *planner, struct register_group within, enum level level)
{
    size_t size = within.to - within.from;
    while (within.from < within.to) {
        size_t index = planner->block_count;
        struct register_group group = add_block(planner, within, level);
        within.from = group.to;

        /* An only child would repeat its parent, so its own children take its place. */
        bool only_child = level != LEVEL_WIDE && group.to - group.from == size;
        if (only_child)
            planner->block_count--;
        if (level < (planner->map->whole_runs ? LEVEL_RUN : LEVEL_FIELD))
            add_blocks(planner, group, level + 1);
        if (!only_child)
            planner->blocks[index].end = (uint8_t)planner->block_count;
    }
}

size_t plan_blocks(const struct register_map *map, struct block *blocks)
{
    struct planner planner = {.map = map, .blocks = blocks};
    sort_fields(&planner);
    add_blocks(&planner, (struct register_group){0, map->count}, LEVEL_WIDE);
    return planner.block_count;
}

struct contest {
    const struct block *blocks;
    size_t block_count;
    struct register_span best[2];
    int cost[2];
};

enum {
    COST_POLLED = 100,   /* a poll has its shape, so it sometimes takes both sync reads */
    COST_PARTIAL = 1000, /* it cuts a value in two, which some units refuse */
    COST_NONE = 10000,
};

static bool is_polled(const struct contest *contest, struct register_span span)
{
    for (size_t i = 0; i < contest->block_count; i = contest->blocks[i].end)
        if (span_same_shape(contest->blocks[i].span, span))
            return true;
    return false;
}

/* Keeps the two cheapest that differ in shape. */
static void offer(struct contest *contest, struct register_span span, int cost)
{
    cost += span.count + (is_polled(contest, span) ? COST_POLLED : 0);
    bool like_best = span_same_shape(span, contest->best[0]);
    if (cost < contest->cost[0]) {
        if (!like_best) {
            contest->best[1] = contest->best[0];
            contest->cost[1] = contest->cost[0];
        }
        contest->best[0] = span;
        contest->cost[0] = cost;
    } else if (cost < contest->cost[1] && !like_best) {
        contest->best[1] = span;
        contest->cost[1] = cost;
    }
}

/* Offers the field at `from`, and each longer stretch of the run that it starts. */
static void offer_from(struct contest *contest, const struct planner *planner, uint64_t usable,
                       size_t from)
{
    struct register_span span = span_at(planner, from);
    offer(contest, (struct register_span){span.function, span.reg, 1}, COST_PARTIAL);
    offer(contest, span, 0);
    for (size_t next = from + 1;
         next < planner->map->count && (usable >> planner->order[next] & 1) &&
         join(planner->map, &span, span_at(planner, next), 0) &&
         span.count <= SYNC_READ_MAX_REGISTERS;
         next++)
        offer(contest, span, 0);
}

bool plan_sync_reads(const struct register_map *map, uint64_t usable,
                     struct register_span sync_reads[2], bool *spare)
{
    struct block blocks[PLAN_MAX_BLOCKS];
    struct contest contest = {
        .blocks = blocks,
        .block_count = plan_blocks(map, blocks),
        .cost = {COST_NONE, COST_NONE},
    };
    struct planner planner = {.map = map};
    sort_fields(&planner);
    for (size_t from = 0; from < map->count; from++)
        if (usable >> planner.order[from] & 1)
            offer_from(&contest, &planner, usable, from);
    if (contest.cost[1] == COST_NONE)
        return false;
    sync_reads[0] = contest.best[0];
    sync_reads[1] = contest.best[1];
    *spare = !is_polled(&contest, sync_reads[0]);
    return true;
}
