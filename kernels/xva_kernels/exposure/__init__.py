"""Collateral, exposure, and the sums and histograms that are kept of them."""
