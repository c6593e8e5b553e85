"""One tiltmeter on a 2 m gauge, with a baseline at 0.5 degrees. 0.3 degrees more is 10.47 mm."""

from .process import wait_until
from .tilt import tiltmeter, topology

LEAN = {"name": "lean", "channel": "pier1.tilt_x", "of": "displacement", "amber": 3, "red": 5,
        "hold": 3}


def pier(*alarms, device=None, **tilt_x):
    tilt_x = {"gauge_length": "2m", **tilt_x}
    described = topology({**tiltmeter("pier1", 1, **tilt_x), **(device or {})})
    return {**described, "alarms": list(alarms)} if alarms else described


def start(site, described, **options):
    site.configure(described).simulate("--values", "steady")
    site.sim.set("pier1", tilt_x=500)
    site.start(**options)
    site.wait_for_polls("pier1", 5)
    site.ctl_json("baseline", "--from", "1h")
    return site


def reload(site, described):
    site.configure(described).ctl_json("reload")
    site.wait_for_polls("pier1", 2)


def level(site):
    return site.request("alarms")["alarms"][0]["level"]


def wait_for_level(site, wanted):
    wait_until(lambda: level(site) == wanted, f"the alarm to be {wanted}")


def details(site, kind):
    return [text for text, in site.query("SELECT detail FROM events WHERE kind = ?", kind)]
