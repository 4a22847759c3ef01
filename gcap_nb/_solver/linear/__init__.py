"""Linear solvers for systems too large for plain LU, and the ladder that chooses among them."""
