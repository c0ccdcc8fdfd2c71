# Calibration p1 as published by Silotto, Scaringi and Bianchetti (2024).
# Quotes: the whole ATM matrix, with flat volatility.
format: xva-model
format_version: 1
valuation_date: 2018-12-28
currency: EUR
model:
  a: 1.1664
  sigma: 0.0501
  b: 0.0304
  eta: 0.0084
  rho: -1.0
