"""Each recipe of the manual, sent to a receiver on loopback. The shapes and limits that are
asserted are those that the services publish."""

import base64
import json
import os
import re
import select
from datetime import datetime
from urllib.parse import parse_qsl, urlsplit

import pytest
import yaml

from harness.forward import T0, Forwarder, needs_forwarder
from harness.process import PATIENCE, ROOT
from harness.raw_webhook import RawWebhook
from harness.told import Told

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = needs_forwarder

PAGE = (ROOT / "docs/recipes.md").read_text()
RECIPES = {recipe["name"]: recipe for block in re.findall(r"^```yaml\n(.*?)^```", PAGE, re.M | re.S)
           for recipe in yaml.safe_load(block)["notify"]}

SITE = 'Pont "Neuf" \\ é😀 &To=1'.ljust(60, "x")
ALARM = '"}, @everyone <!here> {{key}} +%0A'.ljust(64, "y")
SECRET = 'k"e\\y'


def assert_text(found, text, limit):
    assert found == (text if len(text) <= limit else text[:limit - 3] + "...")


def as_json(request):
    assert request.headers["Content-Type"] == "application/json"
    return json.loads(request.text)


def teams(request, message):
    body = as_json(request)
    attachment, = body["attachments"]
    card = attachment["content"]
    assert (body["type"], card["type"], card["version"]) == ("message", "AdaptiveCard", "1.2")
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert card["body"] == [{"type": "RichTextBlock",
                             "inlines": [{"type": "TextRun", "text": message["text"]}]}]


def discord(request, message):
    body = as_json(request)
    assert_text(body.pop("content"), message["text"], 2000)
    assert body == {"allowed_mentions": {"parse": []}}


def slack(request, message):
    body = as_json(request)
    block, = body["blocks"]
    assert (block["type"], block["text"]["type"]) == ("section", "plain_text")
    assert_text(block["text"]["text"], message["text"], 3000)
    assert body["text"] == message["title"]


def telegram(request, message):
    body = as_json(request)
    assert set(body) == {"chat_id", "text"} and isinstance(body["chat_id"], int)
    assert_text(body["text"], message["text"], 4096)


def ntfy(request, message):
    body = as_json(request)
    assert request.path == "/" and len(body["message"].encode()) <= 4096
    assert_text(body.pop("message"), message["text"], 1000)
    assert body == {"topic": SECRET, "title": message["title"],
                    "priority": 5 if message.get("level") == "red" else 3}


def pagerduty(request, message):
    body = as_json(request)
    payload = body["payload"]
    assert (request.path, body["routing_key"], payload["source"]) == ("/v2/enqueue", SECRET, SITE)
    assert body["event_action"] == ("resolve" if message["event"] == "cleared" else "trigger")
    assert body["dedup_key"] == f"{message.get('kind', '')}/{SITE}/{message.get('alarm', '')}"
    assert len(body["dedup_key"]) <= 255
    assert payload["severity"] == ("info" if message["event"] == "test" else "critical")
    assert datetime.fromisoformat(payload["timestamp"]).tzinfo
    assert_text(payload["summary"], message["text"], 1024)


def sms(request, message):
    assert request.path == "/2010-04-01/Accounts/ACCOUNT_SID/Messages.json"
    assert request.headers["Content-Type"] == "application/x-www-form-urlencoded"
    login = base64.b64encode(f"ACCOUNT_SID:{SECRET}".encode()).decode()
    assert request.headers["Authorization"] == f"Basic {login}"
    names, (sender, to, body) = zip(*parse_qsl(request.text, strict_parsing=True))
    assert names == ("From", "To", "Body")
    assert re.fullmatch(r"\+\d+", sender) and re.fullmatch(r"\+\d+", to)
    assert_text(body, message["text"], 1600)


SHAPES = [teams, discord, slack, telegram, ntfy, pagerduty, sms]


def on_loopback(site, name, hook):
    recipe = dict(RECIPES[name])
    if "webhook" in recipe:
        recipe["webhook"] = hook.origin + urlsplit(recipe["webhook"]).path
    for key in [key for key in recipe if key.endswith("_file")]:
        (site.path / recipe[key]).write_text(hook.origin if key == "webhook_file" else SECRET)
    return recipe


def test_every_recipe_is_tested_and_says_that_it_was_not_run():
    assert set(RECIPES) == {shape.__name__ for shape in SHAPES} | {"siren"}
    assert len(re.findall(r"^## .*\n\nNot run ", PAGE, re.M)) == len(RECIPES)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_recipe_has_its_service_s_shape(site, keep, webhook, shape):
    name, hook = shape.__name__, keep(RawWebhook())
    forwarder = Forwarder(site, SITE, notify=[on_loopback(site, name, hook),
                                              {"name": "plain", "webhook": webhook.url}])
    forwarder.set_alarm(ALARM, "red", T0, subject="a\nb " + "é" * 60)
    forwarder.start()
    hook.wait_for(1), webhook.wait_for(1)
    forwarder.set_alarm(ALARM, None, T0 + 1000)
    for request, plain in zip(hook.wait_for(2), webhook.wait_for(2)):
        assert SITE in plain.body["text"] and ALARM in plain.body["text"]
        shape(request, plain.body)

    assert forwarder.trial(name).returncode == 0
    text = hook.accepted[2].text
    assert "trial" in text and "null" not in text
    if shape is pagerduty:
        summary = json.loads(hook.accepted[2].text)["payload"]["summary"]
        shape(hook.accepted[2], {"event": "test", "text": summary})


def test_pagerduty_s_red_alert_is_not_resolved_when_a_dead_sensor_returns(site, keep, webhook):
    hook = keep(RawWebhook())
    told = Told(site, webhook, lean={"blind_after": "2s"},
                notify=[{**on_loopback(site, "pagerduty", hook), "name": "pager"}]).start()
    told.tilt(6)
    hook.wait_for(1)
    site.sim.fault("exception", "pier1")
    hook.wait_for(2)
    site.sim.clear()
    hook.wait_for(3)
    told.tilt(3)
    assert [(body["event_action"], body["dedup_key"]) for body in map(as_json, hook.wait_for(4))
            ] == [("trigger", "level/test-site/lean"), ("trigger", "unknown/test-site/lean"),
                  ("resolve", "unknown/test-site/lean"), ("resolve", "level/test-site/lean")]


def test_the_siren_sounds_for_red_and_not_for_its_end(site):
    relay, port = os.openpty()
    try:
        recipe = RECIPES["siren"]
        assert recipe["command"][0].endswith("/siren")
        forwarder = Forwarder(site, notify=[
            {**recipe, "command": [str(ROOT / "conf/examples/siren"), os.ttyname(port), "0"]}])
        name = '"event":"raised"'
        forwarder.set_alarm(name, "red", T0)
        forwarder.start().process.wait_for_output("is red")
        forwarder.set_alarm(name, None, T0 + 1000)
        forwarder.process.wait_for_output("has cleared")
        os.write(port, b"END")
        heard = b""
        while not heard.endswith(b"END") and select.select([relay], [], [], PATIENCE)[0]:
            heard += os.read(relay, 100)
        assert heard == b"ON\r\nOFF\r\nEND"
    finally:
        os.close(relay)
        os.close(port)
