"""Seeded scenarios, and an oracle that says which messages must and must not arrive.

    generator.py     a seed gives a site and a script (scenario.py)
    engine_player.py plays it on the alarm engine alone, with a fake clock
    live_player.py   plays it through plumbsim, plumbd, plumb-forward and a webhook
    trace.py         what either player saw happen
    evidence.py      what the readings in a trace show of an alarm's quantity
    limits.py        when a level must and may be open
    timers.py        the same for blindness, silence, a frozen sensor and the logger's faults
    oracle.py        compares the messages with those times, and details.py checks their numbers

The oracle is written from the manual. It shares no code with the daemon.
"""
