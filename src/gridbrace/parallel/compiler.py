"""Compiling hot loops with Numba."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.extending

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: cached on disk, and free of the interpreter lock.

    Kernels allocate nothing; callers hand in outputs and scratch arrays. That lets them run
    without reference counting, on which threads that share arrays would otherwise queue.
    """
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or before
    try:
        return cast(Function, numba.njit(**_OPTIONS, nogil=True, cache=bool(folder))(function))
    finally:
        numba.config.CACHE_DIR = before


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. Having no Python entry, it compiles sooner."""
    return cast(Function, numba.extending.register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """As ``inner``, for a small function in a hot loop. A call copies every array in its tuples."""
    return cast(Function, numba.extending.register_jitable(**_OPTIONS, forceinline=True)(function))


def apart(function: Function) -> Function:
    """Compile a large function that kernels call by its address. It returns a float.

    Numba optimises a function again within each that calls it, at every depth, so one that is
    called by name from deep in a kernel adds minutes to the first run.
    """
    return cast(Function, numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function))


_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.extending.intrinsic


@_intrinsic
def address_of(_: Any, function: Any, arguments: Any) -> Any:
    """In a kernel: where a function that is compiled ``apart`` lies, for this tuple's types."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        compiled = function.dispatcher.get_compile_result(numba.float64(*arguments))
        context.add_linking_libs([compiled.library])
        declared = context.declare_function(builder.module, compiled.fndesc)
        return builder.ptrtoint(declared, context.get_value_type(numba.intp))

    return numba.intp(function, arguments), generate


@_intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """In a kernel: call it. Nothing checks that the types are those that the address is for."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        kinds, convention = tuple(arguments), context.call_conv
        pointer = convention.get_function_type(numba.float64, kinds).as_pointer()
        each = [builder.extract_value(values[1], k) for k in range(len(kinds))]
        function = builder.inttoptr(values[0], pointer)
        return convention.call_function(builder, function, numba.float64, kinds, each)[1]

    return numba.float64(address, arguments), generate


_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _compiled_sources(folder: Path) -> list[bytes]:
    sources = (file.read_bytes() for file in sorted(folder.rglob("*.py")))
    return [own for own in sources if b"parallel.compiler" in own or b"(NamedTuple)" in own]


@cache
def _cache_folder(package: Path) -> str | None:
    """A writable folder named for the source of all the compiled code that a layer runs.

    Numba notices a change to a kernel's own file, but not to the files of those it calls.
    """
    root = Path(__file__).parents[1]
    layer = root / package.relative_to(root).parts[0] if root in package.parents else package
    own = _compiled_sources(layer)
    called = set(re.findall(rb"from gridbrace\.(\w+\.compiled)", b"".join(own)))
    folders = (root.joinpath(*name.decode().split(".")) for name in sorted(called))
    digest = hashlib.sha256(b"".join([*own, *chain(*map(_compiled_sources, folders))]))
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    user = Path(os.environ.get(variable) or os.path.expanduser("~/.cache"))  # noqa: PTH111
    for base in (numba.config.CACHE_DIR, layer / "__pycache__", user / "gridbrace"):
        if base:
            folder = Path(base, f"compiled-{digest.hexdigest()[:16]}")
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return str(folder)
    return None
