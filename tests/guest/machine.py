"""A throw-away Debian guest under QEMU, with a real systemd and no network."""

import json
import shlex
import socket
import subprocess
import tempfile
import textwrap
import time
from pathlib import Path

import roots
from harness.process import Process, wait_until

TOOLS = ("qemu-system-x86_64", "qemu-img", "mke2fs")

# The processor is emulated, and the machine may be busy.
PATIENCE = 300

KERNEL_ARGUMENTS = ("root=/dev/vda console=ttyS0 quiet panic=-1 mitigations=off "
                    "no_timer_check cryptomgr.notests systemd.wants=agent.service")
NEVER_NEEDED = ["getty.target", "e2scrub_reap.service", "modprobe@.service",
                "systemd-logind.service", "systemd-random-seed.service"]
HOTPLUG = ["systemd-udevd.service", "systemd-udev-trigger.service", "dbus.service", "dbus.socket"]


class Guest:
    """Its disk lasts across boots until close(). `share` is /mnt in it, read-only, once mounted."""

    def __init__(self):
        self._image = roots.guest_image()
        self._folder = tempfile.TemporaryDirectory(prefix="plumbd-guest-")
        self._path = Path(self._folder.name)
        self._qemu = self._agent = None
        self.share = self._path / "share"
        self.share.mkdir()
        roots.call("qemu-img", "create", "-f", "qcow2", "-F", "raw", "-b",
                   self._image / "root.img", self._path / "disk.qcow2")

    def boot(self, hotplug=True, root="rw"):
        """Without `hotplug` it is up sooner, and has no USB, no /mnt and no D-Bus."""
        masked = NEVER_NEEDED + ([] if hotplug else HOTPLUG)
        arguments = " ".join([KERNEL_ARGUMENTS, root, *(f"systemd.mask={unit}" for unit in masked)])
        with socket.socket(socket.AF_UNIX) as listener:
            (self._path / "agent").unlink(missing_ok=True)
            listener.bind(str(self._path / "agent"))
            listener.listen()
            listener.settimeout(PATIENCE)
            self._qemu = Process([
                "qemu-system-x86_64", "-nodefaults", "-accel", "tcg", "-m", "768",
                "-nic", "none", "-display", "none", "-no-reboot", "-device", "qemu-xhci",
                "-kernel", self._image / "kernel", "-initrd", self._image / "initrd",
                "-append", arguments, "-drive", "file=disk.qcow2,format=qcow2,if=virtio",
                "-virtfs", "local,path=share,mount_tag=share,security_model=none,readonly=on",
                "-serial", "file:console.log", "-serial", "unix:agent", "-serial", "null",
                "-qmp", "unix:monitor,server,nowait"], cwd=self._path)
            self._agent, _ = listener.accept()
        self._agent.settimeout(PATIENCE)
        self._received = b""
        assert self._next_field().endswith("ready")

    def cut_power(self):
        """All that the guest had not yet written to its disk is lost."""
        self._qemu.kill()
        self._agent.close()

    def close(self):
        if self._agent:
            self.cut_power()
        self._folder.cleanup()

    def _next_field(self):
        while b"\0" not in self._received:
            more = self._agent.recv(65536)
            assert more, self._qemu.output + (self._path / "console.log").read_text()[-4000:]
            self._received += more
        field, self._received = self._received.split(b"\0", 1)
        return field.decode(errors="replace")

    def attempt(self, script):
        """Runs it with `bash -e` as root. Standard error is part of `stdout`."""
        self._agent.sendall(textwrap.dedent(script).encode() + b"\0")
        output = self._next_field().strip()
        return subprocess.CompletedProcess(script, int(self._next_field()), output)

    def run(self, script):
        """Returns its output, which must be that of a success."""
        done = self.attempt(script)
        assert done.returncode == 0, f"{script}\nexited with {done.returncode}:\n{done.stdout}"
        return done.stdout

    def wait_until(self, condition, what):
        """Asks seldom, for each question takes the guest's one processor from its work."""
        return wait_until(lambda: condition() or time.sleep(0.4), what, PATIENCE)

    def write(self, path, text):
        self.run(f"mkdir -p {Path(path).parent}\n"
                 f"printf %s {shlex.quote(textwrap.dedent(text))} >{path}")

    def mount_share(self):
        self.run("mountpoint -q /mnt || mount -t 9p -o ro,trans=virtio,msize=512000 share /mnt")

    def _monitor(self, *commands):
        with socket.socket(socket.AF_UNIX) as monitor:
            monitor.settimeout(PATIENCE)
            monitor.connect(str(self._path / "monitor"))
            with monitor.makefile() as lines:
                for name, arguments in (("qmp_capabilities", {}), *commands):
                    monitor.sendall(json.dumps({"execute": name, "arguments": arguments}).encode())
                    reply = next(message for message in map(json.loads, lines)
                                 if "return" in message or "error" in message)
                    assert "return" in reply, reply

    def plug_adapter(self, pty):
        """Plugs in an emulated FTDI adapter, whose line is that pty of this machine."""
        self._monitor(
            ("chardev-add", {"id": "line", "backend": {"type": "serial", "data": {"device": pty}}}),
            ("device_add", {"driver": "usb-serial", "id": "adapter", "chardev": "line",
                            "serial": "A1"}))

    def unplug_adapter(self):
        self._monitor(("device_del", {"id": "adapter"}))
        self.wait_until(lambda: self.attempt("ls /dev/ttyUSB*").returncode, "it to go")
        self._monitor(("chardev-remove", {"id": "line"}))

    def plug_stick(self):
        """Plugs in an emulated USB stick: the same one each time, and blank at first."""
        stick = self._path / "stick.img"
        if not stick.exists():
            roots.call("qemu-img", "create", "-f", "raw", stick, "600M")
        self._monitor(
            ("blockdev-add", {"driver": "file", "node-name": "flash", "filename": str(stick)}),
            ("device_add", {"driver": "usb-storage", "id": "stick", "drive": "flash"}))

    def unplug_stick(self):
        self._monitor(("device_del", {"id": "stick"}))
        self.wait_until(lambda: self.attempt("ls /dev/sd?").returncode, "it to go")
        self._monitor(("blockdev-del", {"node-name": "flash"}))
