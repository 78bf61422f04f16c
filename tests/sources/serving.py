import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer, ThreadingHTTPServer


@contextmanager
def serving(answer, tls=None, threads=False):
    """`answer` gives a status, headers and a body, or None to hang up. Its failures are raised at the end."""
    failures = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            try:
                reply = answer(self.command, self.path, self.headers, body)
            except Exception as error:
                failures.append(error)
                reply = 400, {}, "the test's server failed"
            if reply:
                status, headers, content = reply
                content = (content if isinstance(content, str) else json.dumps(content)).encode()
                with suppress(OSError):
                    self.send_response(status)
                    for header in (headers | {"Content-Length": len(content)}).items():
                        self.send_header(*header)
                    self.end_headers()
                    self.wfile.write(content)

        do_POST = do_DELETE = do_GET

        def log_message(self, *_):
            pass

    with (ThreadingHTTPServer if threads else HTTPServer)(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http{'s' if tls else ''}://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
            if failures:
                raise failures[0]
