import socket
import threading

import pytest

from bridge.fleet.client import Failed, Unreachable, on_each, request
from bridge.plan.controllers import Controller


@pytest.fixture
def page():
    """Makes a controller on loopback that gives this answer once, and lists what it was asked."""
    listeners = []

    def make(answer):
        listeners.append(listener := socket.create_server(("127.0.0.1", 0)))
        asked = []

        def serve():
            with listener.accept()[0] as connection:
                asked.append(connection.recv(4096))
                connection.sendall(answer)

        if answer is not None:
            threading.Thread(target=serve, daemon=True).start()
        return Controller(f"n{len(listeners)}", *listener.getsockname()), asked

    yield make
    for each in listeners:
        each.close()


def test_a_redirect_is_not_followed_so_the_token_goes_nowhere_else(page, monkeypatch):
    other, asked_other = page(b"HTTP/1.1 200 OK\r\n\r\n")
    monkeypatch.setenv("http_proxy", f"http://{other.address}")
    named, asked = page(f"HTTP/1.1 307 Go\r\nLocation: http://{other.address}/\r\n\r\n".encode())
    assert request(named, "GET", "/api/mapping", "geheim-größer").status == 307
    assert "Bearer geheim-größer".encode() in asked[0]
    assert asked_other == []


@pytest.mark.parametrize("answer", [b"", b"SSH-2.0\r\n", b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n{}"])
def test_an_answer_that_is_cut_or_foreign_is_none(page, answer):
    with pytest.raises(Unreachable, match="broke its answer off"):
        request(page(answer)[0], "GET", "/")


def test_what_a_page_says_stays_text(page):
    reply = request(page(b"HTTP/1.1 400 No\r\n\r\n\x1b[2J<html>\nhello")[0], "GET", "/")
    assert "\x1b" not in reply.text
    with pytest.raises(Failed, match="not a bridge's"):
        reply.json()


def test_a_silent_controller_holds_up_no_other(page):
    silent, live = page(None)[0], page(b"HTTP/1.1 200 OK\r\n\r\n{}")[0]
    results = on_each([silent, live], lambda each: request(each, "GET", "/", timeout_s=60).json(), within_s=1)
    assert next(results) == (live, {})
    [(controller, error)] = results
    assert (controller, "does not answer" in str(error)) == (silent, True)
