# Calibration p2 as published by Silotto, Scaringi and Bianchetti (2024).
# Quotes: the ATM matrix up to the 15Y expiry.
format: xva-model
format_version: 1
valuation_date: 2018-12-28
currency: EUR
model:
  a: 1.1799
  sigma: 0.0511
  b: 0.0286
  eta: 0.0083
  rho: -1.0
  gamma:
    2Y: 0.9509
    3Y: 0.9700
    4Y: 1.0851
    5Y: 1.0646
    6Y: 0.9934
    7Y: 1.0672
    8Y: 1.0377
    9Y: 1.0056
    10Y: 1.0864
    12Y: 0.9523
    15Y: 0.9954
