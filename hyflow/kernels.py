"""How numba compiles the loops that arrays cannot express. Division by zero gives infinity or NaN, as in numpy."""

from numba import njit
from numba.extending import register_jitable

kernel = njit(cache=True, nogil=True, error_model="numpy")
"""For a function that Python calls. The cache notices changes to its own file only."""

subroutine = register_jitable(error_model="numpy")
"""For a function that only kernels call."""

inner = register_jitable(error_model="numpy", _nrt=False)
"""For a subroutine that makes no array. It counts no references, which would take three quarters of the time."""

summing = register_jitable(error_model="numpy", _nrt=False, fastmath={"reassoc", "contract"})
"""As `inner`, where the terms of a sum may be added in any order."""
