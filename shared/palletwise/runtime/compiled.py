"""Numba kernels, with a cache that notices when the code that they call has changed."""

import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import structlog
from filelock import FileLock
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

COMPILING = "compiling, which takes a while on the first run only"
_LEAN = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SHARED_RULES = Path(__file__).parent.parent / "floor"


def kernel(function: F) -> F:
    """Compiles a function on its first call, and keeps the result on disk for the next process."""
    config: Any = numba.config
    folder = _folder(Path(inspect.getfile(function)).parent)
    usual, config.CACHE_DIR = config.CACHE_DIR, folder
    try:
        compiled: Any = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    finally:
        config.CACHE_DIR = usual
    load_or_compile = compiled.compile

    def in_turn(signature: object) -> object:
        """Of several workers that start together, one compiles and the others load."""
        with global_compiler_lock, ExitStack() as stack:
            with suppress(OSError):  # the folder may be read-only
                stack.enter_context(FileLock(Path(folder, f"{function.__name__}.lock")))
            return load_or_compile(signature)

    compiled.compile = in_turn
    return cast(F, compiled)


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
def announcing(say: Callable[[], object] | None = None) -> Iterator[None]:
    """Says once that something is being compiled, if anything in the block is."""

    class Once(event.Listener):
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                self.said = True
                (say or (lambda: structlog.get_logger().warning(COMPILING)))()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Once()):
        yield


@cache
def _folder(package: Path) -> str:
    """Numba looks at a kernel's own file only, so this is named after all that it may call."""
    digest = blake2b(digest_size=8)
    for path in (*sorted(package.glob("*.py")), *sorted(_SHARED_RULES.glob("*.py"))):
        source = path.read_bytes()
        if b"runtime.compiled import" in source or b"NamedTuple" in source:
            digest.update(source)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return str(Path(os.environ.get("NUMBA_CACHE_DIR") or home, "palletwise", digest.hexdigest()))
