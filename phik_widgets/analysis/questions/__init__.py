"""The questions that people bring to a table: a target, groups, duplicates and time."""
