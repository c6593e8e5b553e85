"""An HTTP server on loopback for bodies that may not be JSON."""

import http.server
import threading
from types import SimpleNamespace

from .receivers import Receiver


class RawWebhook(Receiver):
    """Each request has a `path`, `headers` and the `text` of its body, which must be UTF-8."""

    def __init__(self):
        super().__init__()
        accepted = self.accepted

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_POST(self):
                text = self.rfile.read(int(self.headers["Content-Length"])).decode()
                accepted.append(SimpleNamespace(path=self.path, headers=self.headers, text=text))
                self.send_response(202)
                self.end_headers()

            def log_message(self, *_):
                pass

        self.server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.origin = f"http://127.0.0.1:{self.server.server_port}"
        threading.Thread(target=self.server.serve_forever, args=[0.02], daemon=True).start()

    def close(self):
        self.server.shutdown()
        self.server.server_close()
