"""Compile functions with Numba as their module is imported, so that no warning waits for it."""

import logging
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba import types
from numba.extending import overload, register_jitable

from preshake import core
from preshake.core.code_digest import code_digest
from preshake.core.seismology import attenuation

log = logging.getLogger(__name__)

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Division by zero raises nothing, and a product may fuse with a sum. NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_SCALARS = {float: types.float64, int: types.intp, bool: types.boolean}


def compiled(function: _Function) -> _Function:
    """Compile now for the annotated types, and never again: a call with others is an error.

    The machine code is kept on disk where that is possible, which makes the next start quick.
    """
    hints = get_type_hints(function, include_extras=True)
    signature = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
    # Numba would notice a change to the function's own file, but not to those of its parts.
    function.__qualname__ += f"_{code_digest(*core.__path__)[:12]}"
    try:
        return cast(_Function, numba.njit(signature, cache=True, nogil=True, **_OPTIONS)(function))
    except Exception as error:  # No folder can be written, or what is kept there is damaged.
        log.info("%s is compiled anew: %s", function.__name__, error)
        return cast(_Function, numba.njit(signature, nogil=True, **_OPTIONS)(function))


def part(function: _Function) -> _Function:
    """Let compiled code use a formula, which is copied in. To Python it stays what it was."""
    return cast(_Function, register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function))


def step(function: _Function) -> _Function:
    """Let compiled code call a function that has loops of its own.

    It cannot make an array, and so need not count the references to those that it uses.
    """
    return cast(_Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def _numba_type(hint: Any) -> Any:
    """A number, a named tuple, or an array. `Annotated` may give an array's `ndim` and so on."""
    form = {"ndim": 1, "layout": "C"}
    if get_origin(hint) is Annotated:
        hint, given = get_args(hint)
        form |= given
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint, include_extras=True).values()
        return types.BaseTuple.from_types([_numba_type(each) for each in fields], hint)
    element = get_args(hint)[-1]
    return types.Array(numba.from_dtype(np.dtype((*get_args(element), element)[0])), **form)


def _ln(x):  # type: ignore[no-untyped-def]  # Numba wants the signature of its caller below.
    """The logarithm of a positive number, to 1e-9, in steps that run on several at once.

    A call to the C library would take one number at a time, and so slow the whole loop.
    """
    # Split x into a power of two and a factor between the roots of a half and of two.
    bits = np.float64(x).view(np.uint64) + np.uint64(0x00095F6200000000)
    power = np.uint64(bits >> np.uint64(52) | np.uint64(0x4330000000000000)).view(np.float64)
    rest = np.uint64((bits & np.uint64(0x000FFFFFFFFFFFFF)) + np.uint64(0x3FE6A09E00000000))
    factor = rest.view(np.float64)
    s = (factor - 1) / (factor + 1)
    z = s * s
    series = 1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9))))
    return (power - (2.0**52 + 1023)) * 0.6931471805599453 + 2 * s * series


overload(attenuation.ln, jit_options={"forceinline": True, **_OPTIONS})(lambda x: _ln)
