"""What happened in a scenario, as measured. Times are in milliseconds.

A player does not always know when the daemon acted, or whether it saw a reply. So most facts have
an earliest and a latest time, and the oracle allows whatever could have happened between them.
"""

from collections import defaultdict, namedtuple
from dataclasses import dataclass, field
from math import inf

# `sure` is false for a reply that a killed daemon may have evaluated, and did not store.
Reading = namedtuple("Reading", "earliest latest sure raw temperature")

# `kind` is a message's `cause`. A baseline's `value` is (raw, temperature), an edit's (amber, red).
Change = namedtuple("Change", "earliest latest kind name value")


@dataclass
class Spell:
    """It surely held from `begun` to `ending`, and at most from `beginning` to `ended`."""
    kind: str
    beginning: float
    begun: float
    ending: float = inf
    ended: float = inf


@dataclass
class Trace:
    live: bool  # if not, every time is exact
    readings: dict = field(default_factory=lambda: defaultdict(list))  # by device
    changes: list = field(default_factory=list)
    clock_steps: list = field(default_factory=list)
    # Spells of "stop", "kill" and "freeze". The first is the time before the first start.
    absences: list = field(default_factory=lambda: [Spell("stop", -inf, -inf)])
    pauses: dict = field(default_factory=lambda: defaultdict(list))  # "timed" or "endless"
    shelves: dict = field(default_factory=lambda: defaultdict(list))  # by alarm
    troubles: dict = field(default_factory=lambda: defaultdict(list))  # by what has the trouble
    # The (earliest, latest) times at which the "daemon" answered, and "storage" took a commit.
    signs_of_life: dict = field(default_factory=lambda: defaultdict(list))
    # Each is a webhook's body, with the time that it `arrived` and the `status` that it was given.
    messages: list = field(default_factory=list)
    end: float = inf  # of a script on the engine
    journal: str = ""  # what the programs said, for whoever reads of a failure
