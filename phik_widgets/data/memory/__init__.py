"""Counting for pandas frames, in NumPy."""
