from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest


def ask(connection, path, method="GET", **headers):
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    kept = {name.lower(): value for name, value in response.getheaders()}
    return response.status, kept | {"date": "date" in kept}, response.read()


@pytest.fixture
def get(stack):
    with closing(HTTPConnection(urlsplit(stack).netloc, timeout=20)) as connection:
        yield lambda path, **options: ask(connection, path, **options)


def test_a_remembered_file_is_answered_as_the_first_time(get):
    path = "/static/js/summary.js"
    status, headers, body = first = get(path)

    assert (status, headers["x-content-type-options"]) == (200, "nosniff")
    assert get(path) == first
    assert get(path, **{"If-None-Match": headers["etag"]})[::2] == (304, b"")
    assert get(path, Range="bytes=0-3")[::2] == (206, body[:4])
    assert get("/static/js/missing.js")[0] == 404
    assert get(path, method="HEAD")[::2] == (200, b"")
    assert get(path, method="POST")[0] == 405
    assert get(path) == first
