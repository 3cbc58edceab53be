"""An S3 server on loopback, which can be told to fail. Start it in a `with` statement."""

import logging
import threading

import httpx

KEY_ID, SECRET = "dummy-key-id", "dummy-secret"


def environment(port):
    """With these, a client has no reason to ask any other address."""
    return {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ENDPOINT_URL_S3": f"http://127.0.0.1:{port}",
        "AWS_REGION": "us-east-1",
        "AWS_ACCESS_KEY_ID": KEY_ID,
        "AWS_SECRET_ACCESS_KEY": SECRET,
    }


class S3Server:
    """`fault(method)` may block, or give a status and an S3 error code to answer with."""

    def __init__(self, port=0):
        from moto.server import create_backend_app
        from werkzeug.serving import make_server

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self._moto, self.fault, self.requests = create_backend_app("s3"), lambda method: None, []
        self._server = make_server("127.0.0.1", port, self._answer, threaded=True)
        self.port = self._server.server_port

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()

    def _answer(self, environ, respond):
        self.requests.append((environ["REQUEST_METHOD"], environ.get("HTTP_RANGE")))
        if not (fault := self.fault(environ["REQUEST_METHOD"])):
            return self._moto(environ, respond)
        environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
        respond(f"{fault[0]} Failed", [("Content-Type", "application/xml")])
        # As AWS does, it quotes the key.
        key = f"<AWSAccessKeyId>{KEY_ID}</AWSAccessKeyId>"
        return [f"<Error><Code>{fault[1]}</Code>{key}</Error>".encode()]


def make_bucket(port, name):
    httpx.put(f"http://127.0.0.1:{port}/{name}", trust_env=False).raise_for_status()
    return f"s3://{name}/line"
