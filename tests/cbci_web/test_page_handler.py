import asyncio

from asgiref.testing import ApplicationCommunicator
from django.http import StreamingHttpResponse

from cbci_web.page_handler import PageHandler


async def test_a_download_stops_being_made_when_the_client_leaves(monkeypatch):
    async def endless():
        while True:
            yield b"more"
            await asyncio.sleep(0.01)

    response = StreamingHttpResponse(endless())
    monkeypatch.setattr(PageHandler, "get_response", lambda *_: response)
    scope = {"type": "http", "method": "GET", "path": "/", "headers": []}
    client = ApplicationCommunicator(PageHandler(), scope)
    await client.send_input({"type": "http.request"})
    assert (await client.receive_output(30))["status"] == 200
    assert (await client.receive_output(30))["body"] == b"more"

    await client.send_input({"type": "http.disconnect"})
    await client.future

    assert response.closed
