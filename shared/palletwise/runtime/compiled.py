"""Numba kernels, with a cache that notices when the code that they call has changed."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import structlog
from filelock import FileLock
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from palletwise.runtime import kernel_cache

F = TypeVar("F", bound=Callable[..., Any])

_LEAN = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compiles a function on its first call, and keeps the result on disk for the next process."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    folder = kernel_cache.folder(Path(inspect.getfile(function)).parent)
    if folder is None or not _keep_in(folder, compiled):
        return cast(F, compiled)
    load_or_compile = compiled.compile

    def in_turn(signature: object) -> object:
        """Of several workers that start together, one compiles and the others load."""
        with global_compiler_lock, ExitStack() as stack:
            with suppress(OSError):
                stack.enter_context(FileLock(folder / f"{function.__name__}.lock"))
            try:
                return load_or_compile(signature)
            except OSError:  # the disk is full, or a kept file cannot be read
                compiled._cache.disable()
                return load_or_compile(signature)

    compiled.compile = in_turn
    return cast(F, compiled)


def _keep_in(folder: Path, compiled: Any) -> bool:
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled.enable_caching()
    except RuntimeError:  # numba's word for a folder that it cannot write
        return False
    finally:
        config.CACHE_DIR = usual
    return True


def rule(function: F) -> F:
    """A function that kernels can call, and that stays plain Python for everyone else.

    It may not allocate. That saves counting references to every array at every call, which
    would take longer than most rules do.
    """
    return register_jitable(**_LEAN)(function)


def inlined(function: F) -> F:
    """A `rule` on the way of every move. A call would copy the whole world, so it is inlined.

    That takes longer to compile, so the searches that few moves need stay plain rules.
    """
    return register_jitable(forceinline=True, **_LEAN)(function)


@contextmanager
def announcing(say: Callable[[str], object] | None = None) -> Iterator[None]:
    """Says once that something is being compiled, if anything in the block is."""

    class Once(event.Listener):
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                self.said = True
                (say or structlog.get_logger().warning)(kernel_cache.cost())

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Once()):
        yield
