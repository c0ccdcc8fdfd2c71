# One config for every night: it calibrates, starting from the last fit, and then simulates.
# {date} is the valuation date and {previous} the business day before.
# All that is in book-{date} is made up; docs/tables.md describes its tables.
# Try: xva run config.yaml --as-of 2018-12-28
currency: EUR
own_credit: bank

market:
  discount_curve: EONIA
  curves:
    EONIA: {file: "../market/eur-{date}/discount_eonia.csv"}
    EURIBOR6M: {file: "../market/eur-{date}/forward_euribor6m.csv"}
  fixings:
    EURIBOR6M: {file: "book-{date}/fixings.csv"}
  credit_curves: {file: "book-{date}/cds.csv"}
  fx: {EURUSD: 1.15}  # it only converts SIMM's concentration thresholds

swaptions:
  atm:
    file: "../market/eur-{date}/swaption_atm_straddles.csv"
    index: EURIBOR6M
    kind: forward_premium
    option: straddle
    unit: bp

calibration:
  start: {file: "run-{previous}/model.yaml"}
  correlation: {tenors: [2Y, 10Y], target: 0.85}  # swaption prices alone do not settle it
  max_rmsre: 0.05  # a worse fit ends the run with exit code 3

output:
  file: "run-{date}/result.h5"
  model: "run-{date}/model.yaml"
  cube: none

counterparties: {file: "book-{date}/counterparties.csv"}
netting_sets: {file: "book-{date}/netting_sets.csv"}
balances: {file: "book-{date}/balances.csv"}
trades: {file: "book-{date}/trades.csv"}
