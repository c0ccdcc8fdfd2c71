# The vega study of Silotto, Scaringi and Bianchetti (2024), for `xva vega`.
extends: calibrate.yaml
model: {file: models/p.yaml}

netting_sets:
  - id: swaption5x10-pay-atm
    counterparty: counterparty
    trades:
      - {id: swaption, type: swaption, side: payer, notional: 1e8, index: EURIBOR6M,
         expiry: 2023-12-28, tenor: 10Y, strike: 0.017}
