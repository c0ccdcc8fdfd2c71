# One config for every night: it calibrates, starting from the last fit, and then simulates.
# {date} is the valuation date and {previous} the business day before. The trades are made up.
# Try: xva run config.yaml --as-of 2018-12-28
currency: EUR
own_credit: bank

market:
  discount_curve: EONIA
  curves:
    EONIA: {file: "../market/eur-{date}/discount_eonia.csv"}
    EURIBOR6M: {file: "../market/eur-{date}/forward_euribor6m.csv"}
  credit:
    bank: {file: "../market/eur-{date}/cds.csv", column: bank_bp}
    corporate: {file: "../market/eur-{date}/cds.csv", column: counterparty_bp}
    dealer: {file: "../market/eur-{date}/cds.csv", column: counterparty_bp}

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

netting_sets:
  - id: corporate-hedge
    counterparty: corporate
    trades:
      - {id: forward-hedge, type: swap, side: receiver, notional: 1e8, index: EURIBOR6M,
         start: 6M, tenor: 15Y, fixed_rate: 0.013}

  - id: dealer-csa
    counterparty: dealer
    csa: {mpor: 10BD, vm: {mta: 250_000, opening_balance: called}}  # or last night's balance
    trades:
      - {id: back-to-back, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 6M, tenor: 15Y, fixed_rate: 0.0125}
