# Calibration p5 as published by Silotto, Scaringi and Bianchetti (2024).
# Quotes: the cube up to the 15Y expiry.
# The paper's table repeats each step over several rows; here it stands once, at its expiry.
format: xva-model
format_version: 1
valuation_date: 2018-12-28
currency: EUR
model:
  a: 1.1221
  sigma: 0.0457
  b: 0.0271
  eta: 0.0080
  rho: -1.0
  gamma:
    2Y: 0.9664
    5Y: 1.0299
    10Y: 1.0435
    15Y: 0.9692
