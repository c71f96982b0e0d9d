"""Downloads, from a server on the loopback interface that fails as it is told to."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pooch
import pytest

from ttlib import InputError
from ttlib.data.datasets import fetching

NAME, CONTENT = "set/values.csv", b"1,2\n3,4\n"


class Scripted(BaseHTTPRequestHandler):
    def do_GET(self):
        answer = self.server.answers.pop(0)
        if answer == "hang up":
            return
        self.send_response(answer if isinstance(answer, int) else 200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write({"cut short": CONTENT[:3], "garbled": CONTENT[::-1]}.get(answer, CONTENT))

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Gives its ``answers`` in turn. The client's ``pauses`` are noted, and not waited for."""
    with HTTPServer(("127.0.0.1", 0), Scripted) as server:
        server.pauses, server.cache = [], tmp_path / "cache"
        address = f"http://127.0.0.1:{server.server_port}/values.csv"
        registry = tmp_path / "registry.txt"
        registry.write_text(f"{NAME} {hashlib.sha256(CONTENT).hexdigest()} {address}\n")
        monkeypatch.setattr(fetching, "REGISTRY", registry)
        monkeypatch.setattr(pooch.core, "time", SimpleNamespace(sleep=server.pauses.append))
        monkeypatch.setattr(pooch, "os_cache", lambda _: server.cache)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("TTLIB_DATA", raising=False)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("fault", [429, 500, 503, "hang up", "cut short", "garbled"])
def test_a_passing_fault_is_outlasted_and_the_file_is_kept(server, fault):
    server.answers = [fault, fault, 200]
    assert fetching.fetch(NAME).read_bytes() == CONTENT
    assert fetching.fetch(NAME) == server.cache / NAME  # the server has no answer left
    assert server.pauses == [1, 2]


@pytest.mark.parametrize(
    ("fault", "complaint"), [(404, "404.*Not Found"), ("hang up", "aborted"), ("garbled", "hash")]
)
def test_a_lasting_fault_is_named_and_leaves_no_file(server, fault, complaint):
    server.answers = [fault] * 4
    with pytest.raises(InputError, match=f"{complaint}.* save http"):
        fetching.fetch(NAME)
    assert (server.answers, server.pauses) == ([], [1, 2, 3])
    assert [path for path in server.cache.rglob("*") if path.is_file()] == []
