# A first run: two netting sets on the EUR market of 28 December 2018. The trades are made up.
# Paths are relative to this file, and rates are decimals.
valuation_date: 2018-12-28
currency: EUR
own_credit: bank

market:
  discount_curve: EONIA
  curves:
    EONIA: {file: market/eur-2018-12-28/discount_eonia.csv}
    EURIBOR6M: {file: market/eur-2018-12-28/forward_euribor6m.csv}
  credit:
    bank: {file: market/eur-2018-12-28/cds.csv, column: bank_bp, recovery: 0.4}
    corporate: {file: market/eur-2018-12-28/cds.csv, column: counterparty_bp, recovery: 0.4}
    dealer: {file: market/eur-2018-12-28/cds.csv, column: counterparty_bp, recovery: 0.4}
  fx: {EURUSD: 1.145}  # SIMM's concentration thresholds are in USD

# The baseline calibration of Silotto, Scaringi and Bianchetti (2024).
model:
  a: 1.1664
  sigma: 0.0501
  b: 0.0304
  eta: 0.0084
  rho: -1.0
  gamma: {2Y: 0.9530, 3Y: 0.9781, 4Y: 1.0895, 5Y: 1.0709, 6Y: 1.0032, 7Y: 1.0776, 8Y: 1.0488,
          9Y: 1.0186, 10Y: 1.1000, 12Y: 0.9608, 15Y: 1.0114, 20Y: 0.9553, 25Y: 0.9629, 30Y: 0.9340}

simulation:
  paths: 8192
  seed: 1
  step: 1M

output:
  file: result.h5

netting_sets:
  - id: corporate-hedge  # no CSA
    counterparty: corporate
    trades:
      - {id: loan-hedge, type: swap, side: receiver, notional: 1e8, index: EURIBOR6M,
         tenor: 15Y, fixed_rate: 0.0125}

  - id: dealer-csa
    counterparty: dealer
    csa:
      mpor: 10BD
      vm: {threshold: 0, mta: 250_000, opening_balance: 2.5e6}
      im: {simm: "2.1", threshold: 0, mta: 0}
    trades:
      - {id: back-to-back, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         tenor: 15Y, fixed_rate: 0.0117}
      - {id: receiver-5y10y, type: swaption, side: receiver, position: long, notional: 5e7,
         index: EURIBOR6M, expiry: 5Y, tenor: 10Y, strike: 0.017}
