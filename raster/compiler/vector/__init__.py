"""The vector back end: from the typed tree to a graph of scalar operations, which the CPU runs 16 at a time."""
