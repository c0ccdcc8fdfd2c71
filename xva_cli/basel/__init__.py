"""Regulatory formulas: SA-CCR, the internal model, and capital for CVA risk."""
