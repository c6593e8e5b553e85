"""A sample of the proofs in card/, which `tests/run-card` runs whole."""

import random

import pytest

from card.proofs import SWEPT_STAGES, calls_of, cut_power, fail_call
from card.stages import MAKERS

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", SWEPT_STAGES)
def test_a_call_that_fails_costs_no_poll(name):
    draw, calls = random.Random(name), calls_of(name)
    for call in "read", "write", "sync":
        numbers = [n for n, each in enumerate(calls) if each == call]
        for way in "once", "kind", "all":
            assert fail_call(name, way, draw.choice(numbers), call) == f"failed-{call}"


def test_a_page_that_cannot_be_read_for_a_while_costs_no_poll():
    reads = [n for n, call in enumerate(calls_of("commit")) if call == "read"]
    for number in reads[::6]:
        fail_call("commit", "place", number, "read")


@pytest.mark.parametrize("first", range(len(MAKERS)), ids=MAKERS)
def test_a_power_cut_costs_no_stored_poll(first):
    for seed in range(first, 4 * len(MAKERS), len(MAKERS)):
        cut_power(seed)


def test_the_cuts_catch_a_writer_that_does_not_sync():
    with pytest.raises(AssertionError):
        for seed in range(20):
            cut_power(seed, heed_syncs=False)
