"""The plain functions and `report`. They load no widget library."""
