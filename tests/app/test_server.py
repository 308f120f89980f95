"""Who the server answers, what it takes, and what it leaves behind."""

import asyncio
import http.client
import os
import socket
from functools import partial
from urllib.parse import urlsplit

import psutil
import pytest
from support.app import served, stop

import tagloss
from tagloss.app.forms import keywords_of, model_fields
from tagloss.app.questions import QUESTIONS
from tagloss.app.workers import Workers
from tagloss.base.files import holding
from tagloss.base.limits import MOST_BYTES

SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
ROUTES = {
    "page": ("GET", "/", {}, 200),
    "socket": ("GET", "/websocket/", SOCKET, 101),
    "upload": ("POST", "/upload", {}, 200),
}


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with served(folder=tmp_path_factory.mktemp("server")) as (_, printed):
        yield urlsplit(printed)


def ask(address, method, target, headers=(), body=None):
    """Whatever its headers say, the request goes to the test's own server."""
    connection = http.client.HTTPConnection(address.hostname, address.port, timeout=30)
    try:
        connection.request(method, target, body, dict(headers))
        response = connection.getresponse()
        return response.status, b"" if response.status == 101 else response.read()
    finally:
        connection.close()


@pytest.mark.parametrize(("method", "path", "headers", "admitted"), ROUTES.values(), ids=ROUTES)
def test_the_token_the_host_and_the_origin(address, method, path, headers, admitted):
    def status(query=address.query, **more):
        return ask(address, method, f"{path}?{query}", headers | more)[0]

    assert status() == status(Origin=f"http://{address.netloc}") == admitted
    refused = [
        status(""),
        status(address.query[:-1]),
        status("token=%C3%A9"),
        status(Host=f"elsewhere.invalid:{address.port}"),
        status(Origin="http://elsewhere.invalid"),
        status(Origin=f"http://127.0.0.1:{address.port + 1}"),
        status(Origin="null"),
    ]
    assert refused == [403] * 7


def test_the_pages_own_files_need_the_token_too(address):
    script = f"/lib/tagloss-{tagloss.__version__}/app.js"
    assert ask(address, "GET", "/" + address.query.removeprefix("token=") + script)[0] == 200
    assert ask(address, "GET", script)[0] == 403


def test_uploads_obey_the_limit_and_take_one_route(address):
    too_long = {"Content-Length": str(MOST_BYTES + 1)}
    status, said = ask(address, "POST", f"/upload?{address.query}&name=../a.csv", too_long)
    assert (status, said.startswith(b"a.csv has 1,000,000,001 bytes")) == (413, True)
    assert ask(address, "POST", f"/session/a/upload/b?{address.query}")[0] == 404


def test_it_listens_on_loopback_and_leaves_nothing(tmp_path):
    with served(folder=tmp_path) as (process, printed):
        address, server = urlsplit(printed), psutil.Process(process.pid)
        assert ask(address, "POST", f"/upload?{address.query}", body=b"days,tags\n5,2\n")[0] == 200
        listening = [c.laddr for c in server.net_connections() if c.status == psutil.CONN_LISTEN]
        assert listening == [("127.0.0.1", address.port)]
        workers = server.children()
        stop(process)
        assert "Traceback" not in process.stderr.read()
    _, alive = psutil.wait_procs(workers, 0.5)
    assert workers
    assert [worker for worker in alive if worker.status() != psutil.STATUS_ZOMBIE] == []
    assert list(tmp_path.iterdir()) == []


def test_a_port_in_use_and_a_missing_file(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = run("app", "--no-browser", "--port", taken.getsockname()[1])
    assert (refused.status, "Give another --port" in refused.err) == (2, True)
    assert "does not exist" in run("app", "absent.csv", "--no-browser").err


def test_a_form_names_no_file_and_no_cluster(write):
    path = write("days,tags\n5,2\n9,1\n")
    form = {name: [str(path)] for name in ("models", "fit", "releases", "scheduler")}
    for question in QUESTIONS.values():
        assert keywords_of(form, model_fields(question.command)) == {}
    with holding({"a.csv": path.read_bytes()}):
        assert len(tagloss.read_recaptures("a.csv")) == 2
        with pytest.raises(tagloss.InputError, match="not among the files"):
            tagloss.read_recaptures(path)


def test_a_worker_that_dies_gives_a_message():
    with Workers() as workers, pytest.raises(tagloss.InputError, match="ended by the system"):
        asyncio.run(workers.call(partial(os._exit, 1), print))
