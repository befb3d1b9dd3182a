"""Stopping a visitor's kernel when their page is closed or reloaded."""

from __future__ import annotations

import asyncio
from typing import Any

from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from tornado.web import RequestHandler

_pages_under_way: set[asyncio.Task[Any]] = set()


def before_page(request: RequestHandler, **_: Any) -> None:
    """Voila calls this before it starts a page's kernel."""
    # A closing page asks for its kernel to be stopped, which is refused without the cookie.
    request.xsrf_token  # noqa: B018 (Tornado sets the cookie when the token is first read)
    if (task := asyncio.current_task()) is not None:
        _pages_under_way.add(task)
        task.add_done_callback(_pages_under_way.discard)


class Kernels(AsyncMappingKernelManager):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)  # type: ignore[no-untyped-call]
        self._stopping: set[str] = set()

    async def shutdown_kernel(self, kernel_id: str, now: bool = False, restart: bool = False) -> None:  # type: ignore[override]
        """Both Voila's script and our template's may ask, and the second request is ignored."""
        if kernel_id in self._stopping or kernel_id not in self:
            return
        self._stopping.add(kernel_id)
        try:
            # A kernel that is stopped in the middle of its cell fills the terminal with tracebacks.
            if _pages_under_way:
                await asyncio.wait(_pages_under_way)
            await super().shutdown_kernel(kernel_id, now, restart)  # type: ignore[no-untyped-call]
        finally:
            self._stopping.remove(kernel_id)
