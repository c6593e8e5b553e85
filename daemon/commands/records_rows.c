#include "commands/cli/selection.h"

static const struct program_option latest_options[] = {CTL_OPTION_DEVICE, {0}};

static const struct program_option watch_options[] = {
    CTL_OPTION_DEVICE,
    {"for", 0, "DURATION", "stop after this long"},
    {0},
};

static const struct program_option events_options[] = {
    CTL_OPTION_FROM,
    CTL_OPTION_TO,
    CTL_OPTION_DEVICE,
    {"kind", 0, "KIND", "only this kind of event, such as note"},
    {"last", 'n', "COUNT", "only the newest so many (default: 50 without --from); 0 for all"},
    {"csv", 0, NULL, "print CSV, for a spreadsheet"},
    {0},
};

static const struct program_option availability_options[] = {
    CTL_OPTION_FROM,
    CTL_OPTION_TO,
    CTL_OPTION_DEVICE,
    {0},
};

static const struct program_option export_options[] = {
    CTL_OPTION_FROM,
    CTL_OPTION_TO,
    CTL_OPTION_DEVICE,
    {"format", 0, "csv|wide|toa5|jsonl", "how to lay them out (default: csv)"},
    {"output", 'o', "FILE", "write this file, in place of standard output"},
    {"append", 0, "FILE", "add to this file what it does not have yet"},
    {0},
};

static const struct program_option plot_options[] = {
    CTL_OPTION_FROM,
    CTL_OPTION_TO,
    {"of", 0, "value|change|mm_per_m|displacement", "what to draw (default: value)"},
    {"width", 0, "COLUMNS", "this wide (default: the terminal's width)"},
    {"height", 0, "LINES", "at most this high"},
    {0},
};

static const struct program_option report_options[] = {
    CTL_OPTION_FROM,
    CTL_OPTION_TO,
    CTL_OPTION_DEVICE,
    {"output", 'o', "FILE", "the HTML file to write"},
    {"title", 0, "TEXT", "its heading (default: the site's name)"},
    {0},
};

static const struct program_option no_options[] = {{0}};

const struct ctl_command ctl_records_commands[] = {
    {"latest", "", 0, 0, "show the newest reading of each channel", latest_options, records_latest},
    {"watch", "", 0, 0, "follow the readings as they are logged", watch_options, records_watch},
    {"plot", "DEVICE.CHANNEL", 1, 1, "draw a channel in the terminal", plot_options, records_plot},
    {"events", "", 0, 0, "list what happened, other than readings", events_options, records_events},
    {"availability", "", 0, 0, "show each device's share of polls, and why it missed the rest",
     availability_options, records_availability},
    {"export", "", 0, 0, "write readings as CSV or TOA5", export_options, records_export},
    {"report", "", 0, 0, "write a report as one HTML file, to send or to print", report_options,
     records_report},
    {"backup", "FILE", 1, 1, "make a checked copy of the log, even during logging", no_options,
     records_backup},
    {0},
};
