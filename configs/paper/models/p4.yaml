# Calibration p4 as published by Silotto, Scaringi and Bianchetti (2024).
# Quotes: the cube within 50bp of the money.
# The paper's table repeats each step over several rows; here it stands once, at its expiry.
format: xva-model
format_version: 1
valuation_date: 2018-12-28
currency: EUR
model:
  a: 1.0679
  sigma: 0.0428
  b: 0.0289
  eta: 0.0082
  rho: -1.0
  gamma:
    2Y: 0.9548
    5Y: 1.0821
    10Y: 1.0613
    15Y: 1.0064
    20Y: 0.9571
    30Y: 0.9445
