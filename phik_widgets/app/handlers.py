"""Voila with our own answers to a request for the page, to one from another site, and to a websocket."""

from __future__ import annotations

import asyncio
from typing import Any
from urllib.parse import urlsplit

from jupyter_server.services.kernels.websocket import KernelWebsocketHandler
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.routing import Matcher, Rule
from tornado.web import RequestHandler
from voila.app import Voila
from voila.tornado.handler import TornadoVoilaHandler
from voila.tornado.kernel_websocket_handler import VoilaKernelWebsocketHandler

from phik_widgets.app import kernels


def _refuse(handler: RequestHandler, status: int, reason: str) -> None:
    handler.set_status(status)
    handler.set_header("Content-Security-Policy", "frame-ancestors 'none'")
    handler.finish(handler.settings["voila_jinja2_env"].get_template("refusal.html").render(reason=reason))


class _FromAnotherSite(Matcher):
    """Matches what a page at any other address makes the browser send, be it only on another port."""

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        headers = request.headers
        if "Sec-Fetch-Site" in headers:
            is_own = headers["Sec-Fetch-Site"] in ("same-origin", "none")
        else:
            # Websockets and older browsers say only where the request comes from.
            sender = headers.get("Origin") or headers.get("Referer")
            is_own = sender is None or urlsplit(sender).netloc == request.host
        return None if is_own else {}


class _SiteRefusal(RequestHandler):
    def prepare(self) -> None:
        _refuse(self, 403, "Another site asked for this page. The explorer opens only when you ask for it.")


class _PageHandler(TornadoVoilaHandler):  # type: ignore[misc]
    _request: asyncio.Task[Any] | None = None

    async def get(self, path: str | None = None) -> None:
        # A closing page asks for its kernel to be stopped, which is refused without the cookie.
        self.xsrf_token  # noqa: B018 (Tornado sets the cookie when the token is first read)
        self._request = asyncio.current_task()
        try:
            await super().get(path)
        except kernels.NoRoomError:
            reason = f"The explorer is open in {kernels.MOST_KERNELS} tabs, which is its limit. Close one."
            _refuse(self, 503, f"{reason} A tab that has crashed counts for another minute.")

    def on_connection_close(self) -> None:
        """Stop the kernel of a page that is left before it has arrived, since no script of its own will."""
        IOLoop.current().add_callback(self._stop_kernel)

    async def _stop_kernel(self) -> None:
        while self._request is not None and not self._request.done():
            kernel_id = self.kernel_manager.loaded_by(self._request)
            if kernel_id is not None:
                await self.kernel_manager.shutdown_kernel(kernel_id)
            await asyncio.sleep(0.1)


_REPLACEMENTS = {
    TornadoVoilaHandler: _PageHandler,
    # Voila's reads every binary message as one of the v1 subprotocol, which a reconnecting client leaves out.
    # It then takes eight other bytes for a count, and fills the memory with a list of that length.
    # All that it adds is to hide the cell's code, which is no secret here.
    VoilaKernelWebsocketHandler: KernelWebsocketHandler,
}


class GuardedVoila(Voila):  # type: ignore[misc]
    def init_handlers(self) -> list[Any]:
        routes = super().init_handlers()
        return [
            Rule(_FromAnotherSite(), _SiteRefusal),
            *((path, _REPLACEMENTS.get(handler, handler), *rest) for path, handler, *rest in routes),
        ]
