# The nine swaps of Silotto, Scaringi and Bianchetti (2024) without collateral, valued without paths.
# Try --set method=sabr-strip, or --set method=monte-carlo.
extends: calibrate.yaml
model: {file: models/p.yaml}
method: g2-strip
simulation: {step: 1M}

netting_sets:
  - id: swap15y-otm
    counterparty: counterparty
    trades:
      - {id: swap, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2018-12-28, tenor: 15Y, fixed_rate: 0.0167}
  - id: swap15y-atm
    counterparty: counterparty
    trades:
      - {id: swap, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2018-12-28, tenor: 15Y, fixed_rate: 0.0117}
  - id: swap15y-itm
    counterparty: counterparty
    trades:
      - {id: swap, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2018-12-28, tenor: 15Y, fixed_rate: 0.0067}
  - id: swap30y-otm
    counterparty: counterparty
    trades:
      - {id: swap, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2018-12-28, tenor: 30Y, fixed_rate: 0.0188}
  - id: swap30y-atm
    counterparty: counterparty
    trades:
      - {id: swap, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2018-12-28, tenor: 30Y, fixed_rate: 0.0138}
  - id: swap30y-itm
    counterparty: counterparty
    trades:
      - {id: swap, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2018-12-28, tenor: 30Y, fixed_rate: 0.0088}
  - id: fwd5x10-rec-otm
    counterparty: counterparty
    trades:
      - {id: swap, type: swap, side: receiver, notional: 1e8, index: EURIBOR6M,
         start: 2023-12-28, tenor: 10Y, fixed_rate: 0.012}
  - id: fwd5x10-pay-atm
    counterparty: counterparty
    trades:
      - {id: swap, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2023-12-28, tenor: 10Y, fixed_rate: 0.017}
  - id: fwd5x10-pay-otm
    counterparty: counterparty
    trades:
      - {id: swap, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2023-12-28, tenor: 10Y, fixed_rate: 0.022}
