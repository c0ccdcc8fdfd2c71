# The 12 trades of Silotto, Scaringi and Bianchetti (2024), one netting set each.
# Each reports three collateral schemes, which makes the 36 cases of the paper.
valuation_date: 2018-12-28
currency: EUR
own_credit: bank

market:
  discount_curve: EONIA
  curves:
    EONIA: {file: ../market/eur-2018-12-28/discount_eonia.csv}
    EURIBOR6M: {file: ../market/eur-2018-12-28/forward_euribor6m.csv}
  indices:
    EURIBOR6M: {fixing_days: 0}  # overrides one field of the preset
  credit:
    bank: {file: ../market/eur-2018-12-28/cds.csv, column: bank_bp, recovery: 0.4}
    counterparty: {file: ../market/eur-2018-12-28/cds.csv, column: counterparty_bp, recovery: 0.4}
  fx: {EURUSD: 1.145}

model:
  a: 1.1664
  sigma: 0.0501
  b: 0.0304
  eta: 0.0084
  rho: -1.0
  gamma: {2Y: 0.9530, 3Y: 0.9781, 4Y: 1.0895, 5Y: 1.0709, 6Y: 1.0032, 7Y: 1.0776, 8Y: 1.0488,
          9Y: 1.0186, 10Y: 1.1000, 12Y: 0.9608, 15Y: 1.0114, 20Y: 0.9553, 25Y: 0.9629, 30Y: 0.9340}

simulation:
  paths: 5000
  seed: 1
  step: 1M
  grid: joint

output:
  file: paper36.h5
  cube: none

netting_sets:
  - id: swap15y-otm
    counterparty: counterparty
    csa: &csa
      rules: paper
      mpor: 2D
      vm: {threshold: 0, mta: 0}
      im: {simm: "2.1", delta: zero, threshold: 0, mta: 0}
    trades:
      - {id: swap15y-otm, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2018-12-28, tenor: 15Y, fixed_rate: 0.0167}
  - id: swap15y-atm
    counterparty: counterparty
    csa: *csa
    trades:
      - {id: swap15y-atm, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2018-12-28, tenor: 15Y, fixed_rate: 0.0117}
  - id: swap15y-itm
    counterparty: counterparty
    csa: *csa
    trades:
      - {id: swap15y-itm, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2018-12-28, tenor: 15Y, fixed_rate: 0.0067}
  - id: swap30y-otm
    counterparty: counterparty
    csa: *csa
    trades:
      - {id: swap30y-otm, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2018-12-28, tenor: 30Y, fixed_rate: 0.0188}
  - id: swap30y-atm
    counterparty: counterparty
    csa: *csa
    trades:
      - {id: swap30y-atm, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2018-12-28, tenor: 30Y, fixed_rate: 0.0138}
  - id: swap30y-itm
    counterparty: counterparty
    csa: *csa
    trades:
      - {id: swap30y-itm, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2018-12-28, tenor: 30Y, fixed_rate: 0.0088}
  - id: fwd5x10-rec-otm
    counterparty: counterparty
    csa: *csa
    trades:
      - {id: fwd5x10-rec-otm, type: swap, side: receiver, notional: 1e8, index: EURIBOR6M,
         start: 2023-12-28, tenor: 10Y, fixed_rate: 0.012}
  - id: fwd5x10-pay-atm
    counterparty: counterparty
    csa: *csa
    trades:
      - {id: fwd5x10-pay-atm, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2023-12-28, tenor: 10Y, fixed_rate: 0.017}
  - id: fwd5x10-pay-otm
    counterparty: counterparty
    csa: *csa
    trades:
      - {id: fwd5x10-pay-otm, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2023-12-28, tenor: 10Y, fixed_rate: 0.022}
  - id: swaption5x10-rec-otm
    counterparty: counterparty
    csa: *csa
    trades:
      - {id: swaption5x10-rec-otm, type: swaption, side: receiver, notional: 1e8, index: EURIBOR6M,
         expiry: 2023-12-28, tenor: 10Y, strike: 0.012, position: long, settlement: physical}
  - id: swaption5x10-pay-atm
    counterparty: counterparty
    csa: *csa
    trades:
      - {id: swaption5x10-pay-atm, type: swaption, side: payer, notional: 1e8, index: EURIBOR6M,
         expiry: 2023-12-28, tenor: 10Y, strike: 0.017, position: long, settlement: physical}
  - id: swaption5x10-pay-otm
    counterparty: counterparty
    csa: *csa
    trades:
      - {id: swaption5x10-pay-otm, type: swaption, side: payer, notional: 1e8, index: EURIBOR6M,
         expiry: 2023-12-28, tenor: 10Y, strike: 0.022, position: long, settlement: physical}
