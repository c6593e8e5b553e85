"""HTTP and SMTP servers on loopback that keep what they receive."""

import asyncio
import contextlib
import email
import email.policy
import http.server
import json
import queue
import socket
import ssl
import threading
import time
from types import SimpleNamespace

from .process import wait_until
from .site import free_port


def tls_context(certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate.path, certificate.key)
    return context


HANG = "hang"


class Receiver:
    def __init__(self):
        self.accepted, self.refused, self.hung = [], [], []
        self.closing = threading.Event()

    def wait_for(self, count):
        wait_until(lambda: len(self.accepted) >= count, f"{count} messages")
        return self.accepted[:]


class Webhook(Receiver):
    """Answers with `status`. Each request has a `path`, `headers`, `raw` bytes, a JSON `body`
    and the monotonic time `at` which it came. Set `answer` to choose a status for each request, or
    HANG. An answer has the `headers` that are set, and `words` or else an echo as its body."""

    def __init__(self, certificate=None):
        super().__init__()
        self.status = 200
        self.answer = lambda request: self.status
        self.headers, self.words = {}, None
        receiver = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                request = SimpleNamespace(path=self.path, headers=self.headers, raw=body, body=None,
                                          at=time.monotonic())
                with contextlib.suppress(ValueError):
                    request.body = json.loads(body)
                status = receiver.answer(request)
                if status == HANG:
                    receiver.hung.append(request)
                    receiver.closing.wait()
                    return
                headers = {"Location": "/elsewhere", **receiver.headers}
                (receiver.accepted if status == 200 else receiver.refused).append(request)
                self.send_response_only(status, self.path)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(receiver.words or f"{self.path} {self.headers}".encode())

            do_GET = do_POST

            def log_message(self, *_):
                pass

        self.server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.port = self.server.server_port
        self.url = f"http://127.0.0.1:{self.port}/hook"
        if certificate:
            self.server.socket = tls_context(certificate).wrap_socket(self.server.socket, True)
            self.url = f"https://localhost:{self.port}/hook"
        threading.Thread(target=self.server.serve_forever, args=[0.02], daemon=True).start()

    def news(self, count):
        """Waits for that many, and gives the (event, alarm, level) of each."""
        return [(each.body["event"], each.body["alarm"], each.body["level"])
                for each in self.wait_for(count)]

    def close(self):
        self.closing.set()
        self.server.shutdown()
        self.server.server_close()


class MailServer(Receiver):
    """Each mail has its envelope's `to`, its `raw` bytes, the parsed `message`, and its `login`.
    Set `answer` to choose the reply to each mail's text, or HANG."""

    def __init__(self, certificate=None, implicit_tls=False):
        from aiosmtpd.controller import Controller
        from aiosmtpd.smtp import AuthResult

        super().__init__()
        self.unknown = set()
        self.answer = lambda mail: "250 OK"
        self.port = free_port()
        self.url = f"{'smtps' if implicit_tls else 'smtp'}://localhost:{self.port}"
        tls = {}
        if certificate:
            tls = {"ssl_context" if implicit_tls else "tls_context": tls_context(certificate)}
        self.controller = Controller(
            self, hostname="127.0.0.1", port=self.port, server_hostname="localhost",
            ready_timeout=60, auth_require_tls=False, **tls,
            authenticator=lambda *given: AuthResult(success=True, auth_data=given[-1]))
        self.controller.start()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.unknown:
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        mail = SimpleNamespace(
            to=envelope.rcpt_tos, raw=envelope.content, login=session.auth_data,
            message=email.message_from_bytes(envelope.content, policy=email.policy.default))
        reply = self.answer(mail)
        if reply == HANG:
            self.hung.append(mail)
            await asyncio.Event().wait()
        (self.accepted if reply.startswith("250") else self.refused).append(mail)
        return reply

    def text(self, address=None):
        """The bodies of all that was accepted, or of all for one address."""
        return "".join(mail.message.get_content() for mail in self.accepted[:]
                       if address is None or address in mail.to)

    def close(self):
        self.controller.stop()


class SlowLink:
    """Passes connections on to a port on loopback, with this round trip in seconds."""

    def __init__(self, port, round_trip):
        self.target, self.delay = port, round_trip / 2
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        self.sockets = [self.listener]
        self._start(self._accept)

    @staticmethod
    def _start(function, *arguments):
        def run():
            with contextlib.suppress(OSError):
                function(*arguments)

        threading.Thread(target=run, daemon=True).start()

    def _accept(self):
        while True:
            near = self.listener.accept()[0]
            far = socket.create_connection(("127.0.0.1", self.target))
            self.sockets += [near, far]
            for source, sink in (near, far), (far, near):
                on_the_way = queue.Queue()
                on_the_way.put((time.monotonic() + 3 * self.delay, None))  # the handshake
                self._start(self._read, source, on_the_way)
                self._start(self._write, sink, on_the_way)

    def _read(self, source, on_the_way):
        data = None
        while data != b"":
            data = source.recv(65536)
            on_the_way.put((time.monotonic() + self.delay, data))

    @staticmethod
    def _write(sink, on_the_way):
        data = None
        while data != b"":
            due, data = on_the_way.get()
            time.sleep(max(due - time.monotonic(), 0))
            sink.sendall(data or b"")
        sink.shutdown(socket.SHUT_WR)

    def close(self):
        for each in self.sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()
