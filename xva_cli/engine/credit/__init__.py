"""Exposure to a counterparty across its netting sets, its peaks, and its use of limits."""
