"""From netting sets to exposure and adjustments."""
