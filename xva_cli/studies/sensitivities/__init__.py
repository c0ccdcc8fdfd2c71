"""`xva sensitivities`: CS01, delta and vega of the adjustments, by bump and revaluation."""
