"""The visitors' kernels: a limited number of them, each stopped when its page is closed or reloaded."""

from __future__ import annotations

import asyncio
import time
from datetime import UTC, datetime, timedelta
from typing import Any

from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager

#: Each takes some 200 MB, and a copy of the table.
MOST_KERNELS = 8
#: A reloading tab may ask for its new page just before it gives up its old kernel.
_RELOAD_SECONDS = 2
#: Longer than a page needs to load its scripts and connect.
_UNCLAIMED = timedelta(minutes=1)


class NoRoomError(Exception):
    """As many kernels as are allowed are in use."""


class Kernels(AsyncMappingKernelManager):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)  # type: ignore[no-untyped-call]
        self._stopping: set[str] = set()
        self._starting = asyncio.Lock()
        #: By kernel, the request that is still sending its page.
        self._loading: dict[str, asyncio.Task[Any]] = {}

    async def start_kernel(self, **options: Any) -> str:  # type: ignore[override]
        deadline = time.monotonic() + _RELOAD_SECONDS
        async with self._starting:
            await self._make_room(deadline)
            kernel_id = await super().start_kernel(**options)
        if (request := asyncio.current_task()) is not None:
            self._loading[kernel_id] = request
            request.add_done_callback(lambda _: self._loading.pop(kernel_id))
        return kernel_id

    async def _make_room(self, deadline: float) -> None:
        while len(self) >= MOST_KERNELS:
            unclaimed = next(filter(self._is_unclaimed, self.list_kernel_ids()), None)
            if unclaimed is not None:
                await self.shutdown_kernel(unclaimed)
            elif self._stopping or time.monotonic() < deadline:
                await asyncio.sleep(0.1)
            else:
                raise NoRoomError

    def _is_unclaimed(self, kernel_id: str) -> bool:
        """Whether no browser has used the kernel of late, as after a crash."""
        if kernel_id in self._loading or kernel_id in self._stopping:
            return False
        model = self.kernel_model(kernel_id)  # type: ignore[no-untyped-call]
        idle = datetime.now(UTC) - datetime.fromisoformat(model["last_activity"])
        return not model["connections"] and idle > _UNCLAIMED

    def loaded_by(self, request: asyncio.Task[Any] | None) -> str | None:
        """The kernel whose page this request is sending."""
        return next((kernel_id for kernel_id, own in self._loading.items() if own is request), None)

    async def shutdown_kernel(self, kernel_id: str, now: bool = False, restart: bool = False) -> None:  # type: ignore[override]
        """Stop the kernel once, though both Voila's script and our template's may ask."""
        if kernel_id in self._stopping or kernel_id not in self:
            return
        self._stopping.add(kernel_id)
        try:
            # A kernel that is stopped in the middle of its cell fills the terminal with tracebacks.
            if kernel_id in self._loading:
                await asyncio.wait([self._loading[kernel_id]])
            await super().shutdown_kernel(kernel_id, now, restart)  # type: ignore[no-untyped-call]
        finally:
            self._stopping.remove(kernel_id)
