"""Sums over many points, and the care of the threads that do them.

sums      the Cauchy and logarithmic sums, and the choice of a way to do them
plan      the fast multipole method in NumPy
tree      its quadtree
fortran   that of fmm2d, called without disturbing the process
threads   how many threads BLAS and OpenMP may use, and work shared among threads
"""

from .plan import kernel, omit
from .sums import ByRegion, Sums, direct, route
from .threads import in_parallel, one_thread

__all__ = ["ByRegion", "Sums", "direct", "in_parallel", "kernel", "omit", "one_thread", "route"]
