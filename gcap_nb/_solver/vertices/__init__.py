"""The vertices that the core leaves out, and a faster way with its own."""
