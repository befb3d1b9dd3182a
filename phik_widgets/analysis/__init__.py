"""Data and settings go in, labelled pandas results come out. This layer owns the caches."""
