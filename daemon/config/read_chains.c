/* The `chains` section. */
#include "config/read.h"
#include "config/read_references.h"
#include "config/show_alarms.h"
#include "config/value.h"

static void read_link(struct reader *reader, const struct entry *entry, struct channel_ref *links,
                      size_t index)
{
    if (!read_channel_ref(reader, entry, &links[index]))
        return;
    require_gauge_length(reader, entry, links[index]);
    for (size_t i = 0; i < index; i++)
        if (links[i].channel == links[index].channel)
            reader_error(reader, entry, "%s is in this chain twice; remove one",
                         entry->value->text);
}

static void read_links(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct chain *chain = section->object;
    struct channel_ref *links = value_list(reader, entry, SITE_MAX_LINKS, sizeof(*links));
    if (!links)
        return;
    if (entry->value->count == 0)
        reader_error(reader, entry, "a chain needs a link; list its channels, from the fixed end");
    chain->links = links;
    for (const struct entry *item = entry->value->first; item; item = item->next)
        read_link(reader, item, links, chain->link_count++);
}

static void check_chain_name(const struct section *section, const struct entry *entry)
{
    const struct chain *chain = section->object;
    section_claim_name(section, entry, "chain", chain->name);
}

static const struct key chain_keys[] = {
    {"name", KEY_NAME(struct chain, name), .required = GIVE_A_NAME, .check = check_chain_name},
    {"links", .required = "list its channels, from the fixed end", .read = read_links,
     .show = show_links},
    {0},
};

const struct key_table chain_table = {.what = "a chain", .noun = "chain", .keys = chain_keys};

static void read_chain(struct reader *reader, const struct entry *entry, struct chain *chain)
{
    struct section section = SECTION(reader, entry, chain_table, chain);
    chain->name = "";
    if (section_open(&section))
        section_read_rest(&section);
}

void read_chains(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct chain *chains = value_list(reader, entry, SITE_MAX_CHAINS, sizeof(*chains));
    if (!chains)
        return;
    reader->site->chains = chains;
    for (const struct entry *item = entry->value->first; item; item = item->next)
        read_chain(reader, item, &chains[reader->site->chain_count++]);
}
