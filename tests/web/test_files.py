"""The page links to the manual where it has one. tests/slow/test_deb.py has the real one."""

import asyncio

from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer
from yarl import URL

from bridge.web import files


def answers(manual, *paths):
    async def ask():
        app = web.Application()
        app.add_routes(files.routes(manual))
        async with TestClient(TestServer(app)) as client:
            replies = [await client.get(URL(path, encoded=True)) for path in paths]
            return [(reply.status, await reply.text()) for reply in replies]

    return asyncio.run(ask())


def test_the_manual_is_linked_and_served_and_nothing_beside_it(tmp_path):
    (tmp_path / "manual").mkdir()
    (tmp_path / "manual/index.html").write_text("Start")
    (tmp_path / "beside").write_text("not the manual's")
    page, front, index, beside = answers(
        tmp_path / "manual", "/", "/manual/", "/manual/index.html", "/manual/..%2Fbeside"
    )
    assert 'href="manual/index.html"' in page[1]
    assert (front, index, beside[0]) == ((200, "Start"), (200, "Start"), 404)


def test_with_no_manual_there_is_no_link(tmp_path):
    page, front = answers(tmp_path / "manual", "/", "/manual/")
    assert (page[0], "manual/" in page[1], front[0]) == (200, False, 404)
