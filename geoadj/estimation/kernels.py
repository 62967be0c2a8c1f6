"""The dense routines of BLAS and LAPACK that the fronts need, called so that other threads run meanwhile.

SciPy's Python wrappers hold Python's lock. It also exports the routines themselves, for Cython, and ctypes releases the
lock while it calls one. Every matrix is of doubles in Fortran's order, and only the lower triangle of a square one
counts. The last argument of each function is overwritten with the result.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from types import ModuleType

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from geoadj.arrays import Floats

_name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _routine(module: ModuleType, name: str) -> Callable[..., None]:
    capsule = module.__pyx_capi__[name]
    signature = _name_of(capsule)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * signature.count(b"*"))(_address_of(capsule, signature))


_potrf, _potri = (_routine(cython_lapack, name) for name in ("dpotrf", "dpotri"))
_trsm, _syrk, _symm, _gemm = (_routine(cython_blas, name) for name in ("dtrsm", "dsyrk", "dsymm", "dgemm"))
_ZERO, _ONE, _MINUS_ONE = (ctypes.byref(ctypes.c_double(value)) for value in (0, 1, -1))


@cache
def _size(count: int) -> object:
    """On the little-endian machines that SciPy supports, this serves a routine that reads 32 bits too."""
    return ctypes.byref(ctypes.c_int64(count))


def _matrix(matrix: Floats) -> tuple[int, object]:
    """Its address, and the distance between its columns."""
    assert matrix.flags.f_contiguous and matrix.dtype == np.float64
    return matrix.ctypes.data, _size(max(len(matrix), 1))


def factorise(matrix: Floats) -> int:
    """Into L, with L Lᵀ the matrix. Returns the number of the pivot that is not positive, from 1, or else 0."""
    failed_at = ctypes.c_int64(0)
    _potrf(b"L", _size(len(matrix)), *_matrix(matrix), ctypes.byref(failed_at))
    return failed_at.value


def invert_factor(factor: Floats) -> None:
    """From L to (L Lᵀ)⁻¹."""
    _potri(b"L", _size(len(factor)), *_matrix(factor), ctypes.byref(ctypes.c_int64(0)))


def divide(factor: Floats, matrix: Floats, *, transposed: bool) -> None:
    """The matrix times L⁻¹, or if `transposed` times L⁻ᵀ."""
    assert factor.shape == (matrix.shape[1],) * 2
    _trsm(
        b"R",
        b"L",
        b"T" if transposed else b"N",
        b"N",
        *map(_size, matrix.shape),
        _ONE,
        *_matrix(factor),
        *_matrix(matrix),
    )


def subtract_square(rows: Floats, symmetric: Floats) -> None:
    """Takes rows · rowsᵀ off."""
    assert symmetric.shape == (len(rows),) * 2
    _syrk(b"L", b"N", *map(_size, rows.shape), _MINUS_ONE, *_matrix(rows), _ONE, *_matrix(symmetric))


def negative_product(symmetric: Floats, matrix: Floats, product: Floats) -> None:
    assert symmetric.shape == (len(matrix),) * 2 and product.shape == matrix.shape
    _symm(
        b"L",
        b"L",
        *map(_size, matrix.shape),
        _MINUS_ONE,
        *_matrix(symmetric),
        *_matrix(matrix),
        _ZERO,
        *_matrix(product),
    )


def subtract_product(first: Floats, second: Floats, square: Floats) -> None:
    """Takes firstᵀ · second off."""
    assert first.shape == second.shape and square.shape == (first.shape[1],) * 2
    sizes = map(_size, (*square.shape, len(first)))
    _gemm(b"T", b"N", *sizes, _MINUS_ONE, *_matrix(first), *_matrix(second), _ONE, *_matrix(square))
