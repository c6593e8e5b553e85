"""What `plumbd --check` says of `body`, `content_type` and `command`, and of unheard alarms."""

import pytest

from harness.forward import BUSES, Forwarder, needs_forwarder
from harness.process import program, run

FORM = "application/x-www-form-urlencoded"
HOOK = {"webhook": "http://127.0.0.1:9/"}
RUN = {"command": ["/bin/true"]}
AMBER = {"name": "lean", "channel": "pier1.tilt_x", "amber": 3}


def check(site, **keys):
    site.configure({"buses": BUSES, **keys})
    return run(program("plumbd"), "-c", site.config, "--check")


@pytest.mark.parametrize("keys, key, words", [
    ({"body": '{"a": "{{txet}}"}'}, "body", "is not a member of a message: did you mean text?"),
    ({"body": '{"a": "{{}}"}'}, "body", "is not a member"),
    ({"body": '{"a": "{{text"}'}, "body", "is not closed"),
    ({"body": '{"a": "{{text", "b": "{{site}}"}'}, "body", "is not closed"),
    ({"body": '{"a": "{{text}}",}'}, "body", "valid JSON"),
    ({"body": "Alarm: {{text}}"}, "body", "set content_type"),
    ({"body": '{ {{alarm}}: 1}'}, "body", "valid JSON"),
    ({"body": '{"a": -{{value}} }'}, "body", "valid JSON"),
    ({"body": '{"a": {{value}}{{unit}} }'}, "body", "valid JSON"),
    ({"body": r'{"a": "\{{text}}"}'}, "body", "valid JSON"),
    ({"body": r'{"a": "\u00{{text}}41"}'}, "body", "valid JSON"),
    ({"body": '"{{text: 3}}"'}, "body", "a length from 4"),
    ({"body": '"{{event: clered=ok}}"'}, "body", "did you mean cleared?"),
    ({"body": '"{{level: red=a amber=b}}"'}, "body", "with commas"),
    ({"body": '"{{level: red=a, red=b}}"'}, "body", "two choices"),
    ({"body": '"{{text: a=b}}"'}, "body", "no fixed words"),
    ({"body": '"{{level: red=%s}}"' % ("x" * 512)}, "body", "more than 512 bytes"),
    ({"body": '"%s"' % ("x" * 8191)}, "body", "longer than 8192 bytes"),
    ({"body": {"content": "{{text}}"}}, "body", "single quotes"),
    ({"body": ""}, "body", "takes text"),
    ({"body": '"{{secret}}"'}, "secret_file", "needs this key"),
    ({"body": '"{{text}}"', "secret_file": "key"}, "secret_file", "no `body` has {{secret}}"),
    ({"body": "{{text}}", "content_type": FORM}, "body", "NAME=VALUE"),
    ({"body": "a=1&\nb=2", "content_type": FORM}, "body", "no space or line break"),
    ({"body": "<a>{{text}}</a>", "content_type": "text/xml"}, "content_type", "cannot be escaped"),
    ({"content_type": "text/plain; charset=latin1"}, "content_type", "charset=utf-8"),
    ({"content_type": "text/plain\r\nX-More: 1"}, "content_type", "line break"),
    ({"timeout": "1s"}, "timeout", "for a command"),
], ids=lambda value: str(value)[:30])
def test_a_webhook_s_mistake_gives_one_error(site, keys, key, words):
    done = check(site, notify=[{"name": "n", **HOOK, **keys}])
    assert done.returncode == 78 and done.stderr.count("site.yaml:") == 1
    assert f": {key}: " in done.stderr and words in done.stderr


@pytest.mark.parametrize("keys, words", [
    ({"command": ["siren"]}, "absolute path"), ({"command": []}, "absolute path"),
    ({"command": "/bin/echo hello"}, "no shell"), ({"command": ["/bin/true"] * 65}, "64"),
    ({"command": ["/bin/true", ["x"]]}, "not a list"), ({**RUN, **HOOK}, "cannot have both"),
    ({**RUN, "timeout": "11min"}, "10min"),
    *(({**RUN, key: "true"}, f"{key}: this is ") for key in """body content_type secret_file from
      to username password_file token_file ca_file tls_verify""".split()),
], ids=lambda value: str(value)[-30:])
def test_a_command_s_mistake_gives_one_error(site, keys, words):
    done = check(site, notify=[{"name": "n", **keys}])
    assert done.returncode == 78 and done.stderr.count("site.yaml:") == 1 and words in done.stderr


def test_the_longest_body_is_taken_and_a_missing_program_is_only_advice(site):
    done = check(site, notify=[{"name": "a", **HOOK, "body": '"%s"' % ("x" * 8190)},
                               {"name": "b", "command": str(site.path / "siren")}])
    assert done.returncode == 0 and "siren does not exist" in done.stderr


def test_alarms_with_no_destination_are_said_everywhere(site):
    assert "WARNING" not in check(site).stdout
    words = "no person is told of alarms; add a destination under `notify`"
    done = check(site, alarms=[AMBER])
    assert done.returncode == 0 and done.stdout.endswith(f"\nWARNING: {words}\n")
    site.start()
    assert f"\nWARNING: {words}\n" in site.ctl("status").stdout
    assert site.ctl_json("status")["unheard"] == words
    assert words in site.ctl("health").stdout


@needs_forwarder
def test_a_destination_that_is_not_served_or_not_listening_is_said(site):
    def warning():
        done = run(program("plumbd"), "-c", site.config, "--check")
        assert done.returncode == 0
        return done.stdout.partition("WARNING: ")[2]

    duty = {"name": "duty", **RUN}
    forwarder = Forwarder(site, alarms=[AMBER], notify=[duty])
    assert "sent to duty," in warning() and "systemctl enable plumb-forward" in warning()
    forwarder.start()
    assert warning() == ""
    forwarder.configure(alarms=[AMBER], notify=[duty, {"name": "added", **RUN}])
    assert "sent to added," in warning()
    forwarder.configure(alarms=[AMBER], notify=[{**duty, "levels": ["red"]}])
    assert "no person is told of the alarm lean" in warning()
