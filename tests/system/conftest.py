import contextlib

import pytest

from harness.log import Log
from harness.service import UNPLUGGED
from harness.site import Site


@pytest.fixture
def make_site():
    """Makes scratch sites, and ends all that they started."""
    with contextlib.ExitStack() as stack:
        yield lambda: stack.enter_context(contextlib.closing(Site()))


@pytest.fixture
def site(make_site):
    return make_site()


@pytest.fixture
def log(site):
    """An empty log for the test to fill, at a site with nothing plugged in."""
    site.configure(UNPLUGGED)
    return Log(site.database)
