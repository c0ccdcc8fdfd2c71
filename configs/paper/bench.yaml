# The paper's study of grids and path counts, on its 15Y ATM swap and its 5Y into 10Y ATM swaption.
extends: paper36.yaml

studies:
  bench:
    grids: [standard, joint, bracketed]
    steps: [12M, 6M, 3M, 1M]
    paths: [250, 500, 1000, 2000, 5000, 10_000]
    reference_paths: 10_000

netting_sets:
  - id: swap15y-atm
    counterparty: counterparty
    csa: &csa
      rules: paper
      mpor: 2D
      im: {simm: "2.1", delta: zero}
    trades:
      - {id: swap15y-atm, type: swap, side: payer, notional: 1e8, index: EURIBOR6M,
         start: 2018-12-28, tenor: 15Y, fixed_rate: 0.0117}
  - id: swaption5x10-pay-atm
    counterparty: counterparty
    csa: *csa
    trades:
      - {id: swaption5x10-pay-atm, type: swaption, side: payer, notional: 1e8, index: EURIBOR6M,
         expiry: 2023-12-28, tenor: 10Y, strike: 0.017}
