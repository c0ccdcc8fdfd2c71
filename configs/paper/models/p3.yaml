# Calibration p3 as published by Silotto, Scaringi and Bianchetti (2024).
# Quotes: the whole cube.
# The paper's table repeats each step over several rows; here it stands once, at its expiry.
format: xva-model
format_version: 1
valuation_date: 2018-12-28
currency: EUR
model:
  a: 1.0785
  sigma: 0.0443
  b: 0.0300
  eta: 0.0082
  rho: -1.0
  gamma:
    2Y: 0.9712
    5Y: 1.0323
    10Y: 1.0543
    15Y: 0.9896
    20Y: 0.9554
    30Y: 0.9521
