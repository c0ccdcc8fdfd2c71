"""The semi-analytic integral for European options under G2++, and Black's vega."""
