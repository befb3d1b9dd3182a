"""The questions that people bring to a table, and the sentences that answer them."""
