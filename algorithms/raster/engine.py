"""Runs tile tasks for every job: on threads, in order, with progress and cancel."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any, Callable, TypeVar

from ..errors import BandweaveError, Cancelled, require_count
from ..numerics.blas import single_threaded_blas
from ..numerics.filters import round_up
from ..numerics.interruption import computing
from .chunks import MOST_BYTES
from .feedback import Feedback
from .gdal_calls import release_frames
from .stack import Stack
from .window import Window

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 256
MOST_TILE_SIZE = 8192
_MOST_AUTOMATIC_THREADS = 6  # each holds a tile's working arrays, and a run is to stay under 1 GB
_MOST_TILE_VALUES = 6 * 2**20  # pixels times bands in an automatic tile
_LEAST_TILE = 256
_LARGEST_TILE = 2**28  # pixels times bands
_MOST_TILES = 2_000_000


@dataclass(frozen=True)
class Run:
    """How a job is carried out. Nothing here changes its result.

    Attributes:
        tile_size: The side of a tile in pixels, from 16; 0 is automatic.
        threads: How many tiles are worked on at once; 0 is automatic.
        creation_options: GDAL's options for raster outputs, such as "COMPRESS=DEFLATE".
        feedback: Receives messages and progress, and can cancel.
    """

    tile_size: int = 0
    threads: int = 0
    creation_options: Sequence[str] = ()
    feedback: Feedback = field(default_factory=Feedback)

    def __post_init__(self) -> None:
        if self.tile_size:
            require_count("TILE_SIZE", self.tile_size, 16, MOST_TILE_SIZE)
        require_count("THREADS", self.threads, 0, MOST_THREADS)
        for option in self.creation_options:
            if "=" not in option:
                raise BandweaveError(f"CREATION_OPTIONS must be NAME=VALUE pairs, not {option!r}.")


class Engine:
    """The workers and open files of one job. Use it as a context manager."""

    def __init__(self, run: Run | None) -> None:
        self.run = run or Run()
        self.feedback = self.run.feedback
        self.input_files: list[str] = []
        self._threads = self.run.threads or min(_cores(), _MOST_AUTOMATIC_THREADS)
        self._done = 0.0
        self._resources = ExitStack()
        self._ending = threading.Event()

    def __enter__(self) -> Engine:
        self._resources.enter_context(single_threaded_blas())
        self._resources.enter_context(computing(self.feedback.cancelled))
        self._executor = ThreadPoolExecutor(self._threads, "bandweave")
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: Any) -> None:
        self._ending.set()
        self._executor.shutdown(cancel_futures=True)
        self._resources.close()
        release_frames(error)
        if kind is None:
            self.feedback.progress(1.0)

    def at_exit(self, close: Callable[[], object]) -> None:
        """Have something closed once no task is running."""
        self._resources.callback(close)

    def tiles(self, stack: Stack, halo: int = 0, multiple: int = 1, preferred: int = 1024) -> list[Window]:
        """Cut a stack's grid into tiles whose origins are multiples, in the order cheapest to read."""
        height = width = self.run.tile_size or preferred
        if not self.run.tile_size:
            while width > _LEAST_TILE and width**2 * len(stack.level) > _MOST_TILE_VALUES:
                height = width = width // 2
            held = sum(source.held_row_bytes for source in stack.sources)
            while height > _LEAST_TILE and (height + 2 * halo + 128) * held > MOST_BYTES:
                height //= 2
        bounds = stack.grid.bounds
        if bounds.size > _MOST_TILES * height * width:
            raise BandweaveError(f"TILE_SIZE {width} cuts this scene into over {_MOST_TILES:,} tiles. Raise it.")
        if min(height, bounds.height) * min(width, bounds.width) * len(stack.level) > _LARGEST_TILE:
            raise BandweaveError(f"TILE_SIZE {width} needs too much memory for {len(stack.level)} bands. Lower it.")
        windows = bounds.tiles(round_up(height, multiple), round_up(width, multiple))
        costliest = max(stack.views, key=lambda view: view.source.held_row_bytes)
        return sorted(windows, key=costliest.source_row) if costliest.source.held_row_bytes else windows

    def map(
        self, task: Callable[[Item], Result], items: Iterable[Item], share: float, count: int | None = None
    ) -> Iterator[Result]:
        """Yield task(item) in order, with few in flight. The task and the items must be picklable.

        The pass takes up `share` of the progress that is left. Lazy items need their `count`.
        """
        if count is None:
            items = list(items)
            count = len(items)
        step = share * self.remaining / max(count, 1)
        waiting = iter(items)
        submit: Callable[[Item], Future[Result]] = partial(
            self._executor.submit, partial(_carry_out, task, self._ending.is_set)
        )
        running = deque(submit(item) for item in islice(waiting, 2 * self._threads))
        try:
            while running:
                result = self._result(running[0])
                running.popleft()
                running.extend(submit(item) for item in islice(waiting, 1))
                yield result
                self.advance(step)
        finally:
            for future in running:
                future.cancel()

    def advance(self, amount: float = 0.0) -> None:
        """Move the progress on, and stop here if the user has cancelled."""
        if self.feedback.cancelled():
            raise Cancelled("Cancelled.")
        if amount:
            self._done = min(self._done + amount, 1.0)
            self.feedback.progress(self._done)

    @property
    def remaining(self) -> float:
        return 1 - self._done

    def creep(self, share: float) -> None:
        """Move the progress on by a share of what is left, in work of unknown length."""
        self.advance(share * self.remaining)

    def _result(self, future: Future[Result]) -> Result:
        self.advance()
        while not future.done() and not wait([future], timeout=0.1).done:
            self.advance()
        try:
            return future.result()
        except MemoryError:
            raise BandweaveError("Out of memory. Lower TILE_SIZE or THREADS.") from None


def _carry_out(task: Callable[[Item], Result], should_stop: Callable[[], bool] | None, item: Item) -> Result:
    with computing(should_stop):
        return task(item)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
