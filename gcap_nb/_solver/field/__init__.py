"""u and ∇u anywhere in the plane, to a checked accuracy."""
