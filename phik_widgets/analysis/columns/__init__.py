"""What becomes of each column: bins, levels or nothing, and the notes on that."""
