"""Results that need no kernel: the HTML report, CSV files and the matrix in a saved notebook."""
