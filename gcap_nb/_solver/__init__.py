"""The Riemann-Hilbert problem of the condenser, solved on Gauss panels. See docs/method.md."""
