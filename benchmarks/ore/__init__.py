"""ORE's input files for the benchmark cases. Only the standard library is imported."""
