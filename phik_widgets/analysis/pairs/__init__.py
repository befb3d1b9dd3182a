"""Counting the pairs, and their statistics. The caches live here."""
