"""The G2++ model and option formulas."""
