"""The addresses of the C functions that compiled code calls."""

import ctypes
import sys
from functools import cache

# LLVM's table of symbols is shared by the whole process, so our names have a prefix.
PREFIX = "sdmodels_"
# From SciPy's Cython interface, whose functions take one more argument, a flag that is always 0.
SCIPY_FUNCTIONS = frozenset(
    ("ndtr", "ndtri", "gammainc", "gammaincc", "gammaincinv", "betainc", "betaincinv")
)
# Cython lists a function that exists for several types once for each, under a numbered name.
_CYTHON_PREFIXES = ("", "__pyx_fuse_0", "__pyx_fuse_1")


@cache
def address(name: str) -> int:
    """The address of a function of the C mathematics library, or of one of the `SCIPY_FUNCTIONS`."""
    if name in SCIPY_FUNCTIONS:
        return _scipy_address(name)
    # Outside Windows, Python itself is linked with the C mathematics library.
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    return ctypes.cast(getattr(library, name), ctypes.c_void_p).value or 0


def _scipy_address(name: str) -> int:
    """Cython exports each C function in a capsule, whose name is the function's signature."""
    from scipy.special import cython_special

    get_name_type = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    get_pointer_type = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature_of = get_name_type(("PyCapsule_GetName", ctypes.pythonapi))
    pointer_of = get_pointer_type(("PyCapsule_GetPointer", ctypes.pythonapi))
    for prefix in _CYTHON_PREFIXES:
        capsule = cython_special.__pyx_capi__.get(prefix + name)
        if capsule and signature_of(capsule).startswith(b"double (double"):
            return int(pointer_of(capsule, signature_of(capsule)))
    raise LookupError(f"SciPy exports no function {name} of doubles")
