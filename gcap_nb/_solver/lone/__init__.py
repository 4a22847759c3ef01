"""Curves that touch nothing: the paper's equation, with one unknown and one kernel a node."""
