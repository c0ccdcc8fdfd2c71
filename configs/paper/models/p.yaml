# Calibration p as published by Silotto, Scaringi and Bianchetti (2024).
# Quotes: the whole ATM matrix.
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
  gamma:
    2Y: 0.9530
    3Y: 0.9781
    4Y: 1.0895
    5Y: 1.0709
    6Y: 1.0032
    7Y: 1.0776
    8Y: 1.0488
    9Y: 1.0186
    10Y: 1.1000
    12Y: 0.9608
    15Y: 1.0114
    20Y: 0.9553
    25Y: 0.9629
    30Y: 0.9340
