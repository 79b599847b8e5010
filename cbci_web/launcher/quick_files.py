"""uvicorn's HTTP, with less work for each script and style that is remembered."""

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from cbci_web.asgi import pages

# A request with one of these may need another answer than the whole file.
_CONDITIONS = frozenset({b"range", b"if-none-match", b"upgrade", b"expect"})


class QuickFiles(HttpToolsProtocol):
    """Answers with one write, and without a task. A page needs some fifty files."""

    def on_headers_complete(self) -> None:
        if answer := self._remembered():
            own = b"".join(b"%b: %b\r\n" % header for header in self.server_state.default_headers)
            self.transport.write(b"".join((b"HTTP/1.1 200 OK\r\n", own, answer)))
            self.on_response_complete()
        else:
            super().on_headers_complete()

    def _remembered(self) -> bytes | None:
        """It needs an earlier request on this connection, which says the scheme behind a proxy."""
        earlier, parser = self.cycle, self.parser
        if earlier is None or not earlier.response_complete or self.flow.write_paused:
            return None
        is_plain = parser.get_method() == b"GET" and parser.get_http_version() == "1.1"
        if is_plain and parser.should_keep_alive() and _CONDITIONS.isdisjoint(dict(self.headers)):
            return pages.written.get((earlier.scope["scheme"], self.url.decode("latin-1")))
        return None
