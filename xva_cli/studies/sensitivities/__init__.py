"""`xva sensitivities`: CS01, delta and vega of the adjustments, by adjoints or by bumps."""

RISKS = (
    "cs01", "delta", "vega", "fx-delta", "fx-vega", "quote-vega", "fx-quote-vega", "funding", "jtd",
)  # fmt: skip
METHODS = ("adjoint", "bump")
