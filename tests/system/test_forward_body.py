"""What a webhook gets for its `body` and `content_type`."""

import json
import re
from urllib.parse import parse_qsl

import pytest

from harness.forward import T0, Forwarder, needs_forwarder
from harness.process import ROOT
from harness.raw_webhook import RawWebhook

pytest_plugins = ["harness.forward_fixtures"]
pytestmark = needs_forwarder

FORM = "application/x-www-form-urlencoded"
NAME = 'a"b\\c &d=e+%41 {{site}} é😀'


@pytest.fixture
def hook(keep):
    return keep(RawWebhook())


def sent(site, hook, value=5.2, **keys):
    """The request for a red alarm, and the whole message as a plain webhook gets it."""
    forwarder = Forwarder(site, notify=[{"name": "duty", "webhook": f"{hook.origin}/duty", **keys},
                                        {"name": "plain", "webhook": f"{hook.origin}/plain"}])
    forwarder.set_alarm(NAME, "red", T0, value=value, subject="two\nlines\t\x01")
    forwarder.start()
    request, plain = sorted(hook.wait_for(2), key=lambda each: each.path)
    assert request.headers.get_all("Content-Type") == [keys.get("content_type", "application/json")]
    return request.text, json.loads(plain.text)


def tried(site, hook, name="test-site", **keys):
    done = Forwarder(site, name, notify=[{"name": "duty", "webhook": hook.origin, **keys}]
                     ).trial("duty")
    assert done.returncode == 0, done.stderr
    return hook.accepted[-1].text


def test_json_gives_text_inside_quotes_and_whole_values_outside(site, hook):
    value = 5.2 + 2 ** -50
    text, _ = sent(site, hook, value, body=r"""{"in": "\"{{alarm}}\\", "out": {{ alarm }},
        "subject": "{{subject}}", "words": "{{value}} {{unit}}", "deep": {"ts": {{ts_ms}}},
        "value": {{value}}}""")
    assert json.loads(text) == {"in": f'"{NAME}\\', "out": NAME, "subject": "two\nlines\t\x01",
                                "words": f"{value} mm", "deep": {"ts": T0}, "value": value}


def test_a_null_or_absent_member_gives_no_text_or_null(site, hook):
    body = '["<{{value}}>", {{value}}]'
    assert json.loads(sent(site, hook, None, body=body)[0]) == ["<>", None]
    assert json.loads(tried(site, hook, body=body)) == ["<>", None]


def test_choices_replace_words(site, hook):
    text, _ = sent(site, hook, body="""[{{level: red=5}}, "{{level: red=5}}", {{level: red=a "b"}},
        {{level: amber=1}}, {{event: test=1, *=true}}, "{{level: red=}}", {{fault: *=none}}]""")
    assert json.loads(text) == [5, "5", 'a "b"', "red", True, "", "none"]


def test_a_length_counts_characters_and_marks_a_cut(site, hook):
    text = tried(site, hook, 'é😀"defg', body='["{{site: 7}}", "{{site: 6}}", {{site: 5}}]')
    assert json.loads(text) == ['é😀"defg', 'é😀"...', "é😀..."]


def test_a_form_encodes_members_and_its_own_text(site, hook):
    text, _ = sent(site, hook, content_type=FORM, body="To=+44 1&N={{alarm}} 5% %26&V={{value}}\n")
    assert re.fullmatch(r"[\w%&=.~-]+", text, re.ASCII)
    assert parse_qsl(text) == [("To", "+44 1"), ("N", f"{NAME} 5% &"), ("V", "5.2")]


def test_a_form_with_no_body_has_every_member(site, hook):
    text, message = sent(site, hook, content_type=FORM)
    form = dict(parse_qsl(text, keep_blank_values=True))
    assert {key: float(form[key]) if isinstance(message[key], (int, float)) else form[key]
            for key in form} == {key: "" if each is None else each for key, each in message.items()}


@pytest.mark.parametrize("keys, expected", [({}, "{text}"),
                                            ({"body": '"{{alarm}}"\n!'}, '"{alarm}"\n!')])
def test_plain_text_is_not_escaped(site, hook, keys, expected):
    text, message = sent(site, hook, content_type="text/plain; charset=UTF-8", **keys)
    assert text == expected.format(**message)


def test_a_secret_goes_in_the_body_and_in_no_error(site, webhook):
    (site.path / "key").write_text("sesame\n")
    forwarder = Forwarder(site, notify=[{"name": "duty", "webhook": webhook.url,
                                         "secret_file": "key", "body": '{"key": {{secret}}}'}])
    assert forwarder.trial("duty").returncode == 0
    assert webhook.accepted[0].body == {"key": "sesame"}
    assert "Authorization" not in webhook.accepted[0].headers
    (site.path / "key").unlink()
    assert "CREDENTIALS_DIRECTORY" in forwarder.trial("duty").stderr


def test_every_event_in_the_manual_can_be_chosen(site, hook):
    table = (ROOT / "docs/messages.md").read_text().split("| `event` |")[1].split("\n\n")[0]
    events = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (.*?) \|", table, re.M)))
    choices = ", ".join(f"{event}={event.upper()}" for event in events)
    assert tried(site, hook, body="{{event: %s}}" % choices) == '"TEST"'
