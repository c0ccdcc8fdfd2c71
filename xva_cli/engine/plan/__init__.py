"""From a netting set to the flat arrays that the kernels read, before any path is drawn."""
