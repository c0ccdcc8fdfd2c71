"""Counterparty exposure and valuation adjustments for interest-rate books."""

__version__ = "0.1.0"
