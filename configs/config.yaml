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

# Fitted to that day's ATM swaptions, with a correlation of 0.85 between the 2Y and 10Y rates.
# nightly/config.yaml makes this fit.
model:
  a: 0.4716
  sigma: 0.009923
  b: 0.03103
  eta: 0.008544
  rho: -0.9701
  gamma: {2Y: 0.8916, 3Y: 1.0733, 4Y: 1.1015, 5Y: 1.0985, 6Y: 1.0404, 7Y: 1.0583, 8Y: 1.0547,
          9Y: 1.0267, 10Y: 1.0777, 12Y: 0.9888, 15Y: 1.0013, 20Y: 0.9618, 25Y: 0.9650, 30Y: 0.9375}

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
      im: {simm: "2.1", threshold: 0, mta: 0, opening_collected: called, opening_posted: called}
    trades:
      - {id: back-to-back, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         tenor: 15Y, fixed_rate: 0.0117}
      - {id: receiver-5y10y, type: swaption, side: receiver, position: long, notional: 5e7,
         index: EURIBOR6M, expiry: 5Y, tenor: 10Y, strike: 0.017}
