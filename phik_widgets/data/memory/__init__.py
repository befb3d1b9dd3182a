"""The kernel: binning and counting rows that are in memory, in NumPy. It serves whole frames and batches."""
