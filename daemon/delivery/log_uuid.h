/* What tells one log from any other. A position holds only in the log that it names. */
#pragma once

struct log_uuid {
    char text[65];
};
