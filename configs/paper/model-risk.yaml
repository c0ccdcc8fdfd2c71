# The paper's model-risk study, without collateral: 236 points for the swap, 196 for the swaption.
# With --set studies.model_risk.design=full there are 1,440 and 1,400.
extends: calibrate.yaml

model: {file: models/p.yaml}

studies:
  model_risk:
    design: reduced
    confidence: 0.9
    calibrations:
      p: {file: models/p.yaml}
      p1: {file: models/p1.yaml}
      p2: {file: models/p2.yaml}
      p3: {file: models/p3.yaml}
      p4: {file: models/p4.yaml}
      p5: {file: models/p5.yaml}
      p6: {file: models/p6.yaml}
    grids: [joint, standard]
    steps: [12M, 6M, 3M, 1M, 1D]
    # The default path counts are the paper's here: 1,000 to 20,000 in steps of 1,000.

netting_sets:
  - id: swap15y-atm
    counterparty: counterparty
    trades:
      - {id: swap15y-atm, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2018-12-28, tenor: 15Y, fixed_rate: 0.0117}
  - id: swaption5x10-pay-atm
    counterparty: counterparty
    trades:
      - {id: swaption5x10-pay-atm, type: swaption, side: payer, notional: 1e8, index: EURIBOR6M,
         expiry: 2023-12-28, tenor: 10Y, strike: 0.017}
