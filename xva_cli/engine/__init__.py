"""From netting sets to exposure and adjustments. `valuation` is the one way in."""
