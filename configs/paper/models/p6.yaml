# Calibration p6 as published by Silotto, Scaringi and Bianchetti (2024).
# Quotes: the cube up to the 15Y expiry, within 50bp of the money.
# The paper's table repeats each step over several rows; here it stands once, at its expiry.
format: xva-model
format_version: 1
valuation_date: 2018-12-28
currency: EUR
model:
  a: 1.0626
  sigma: 0.0429
  b: 0.0284
  eta: 0.0082
  rho: -1.0
  gamma:
    2Y: 0.9527
    5Y: 1.0780
    10Y: 1.0552
    15Y: 0.9984
