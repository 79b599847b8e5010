from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit


def get(stack, path, **headers):
    with closing(HTTPConnection(urlsplit(stack).netloc, timeout=20)) as connection:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        kept = {name.lower(): value for name, value in response.getheaders()}
        return response.status, kept | {"date": ""}, response.read()


def test_a_remembered_file_is_answered_as_the_first_time(stack):
    path = "/static/js/summary.js"
    status, headers, body = first = get(stack, path)

    assert (status, headers["x-content-type-options"]) == (200, "nosniff")
    assert get(stack, path) == first
    assert get(stack, path, **{"If-None-Match": headers["etag"]})[::2] == (304, b"")
    assert get(stack, path, Range="bytes=0-3")[::2] == (206, body[:4])
    assert get(stack, "/static/js/missing.js")[0] == 404
