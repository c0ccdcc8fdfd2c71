# An example book on curves bootstrapped from quotes. All its data is made up.
valuation_date: 2025-06-30
currency: EUR
own_credit: bank

market:
  discount_curve: ESTR
  curves:
    ESTR: {file: market/estr.csv}
    EURIBOR3M: {file: market/euribor3m.csv}
    EURIBOR6M: {file: market/euribor6m.csv}
  fixings:
    ESTR: {file: market/fixings.csv, column: estr_pct}
    EURIBOR3M: {file: market/fixings.csv, column: euribor3m_pct}
    EURIBOR6M: {file: market/fixings.csv, column: euribor6m_pct}
  credit:
    bank: {file: market/cds.csv, column: bank_bp}
    corporate: {file: market/cds.csv, column: corporate_bp}
    fund: {file: market/cds.csv, column: fund_bp}
    dealer: {file: market/cds.csv, column: dealer_bp}
  funding:
    borrowing: {file: market/funding.csv, column: borrowing_bp}
    lending: {file: market/funding.csv, column: lending_bp}
  fx: {EURUSD: 1.17}

model: {a: 0.6, sigma: 0.008, b: 0.03, eta: 0.009, rho: -0.7}

simulation:
  paths: 4096

output:
  cube: none  # every path on every date would take gigabytes

trades: {file: trades.csv}

# Opening balances are the collateral held (+) or posted (-) on the valuation date.
netting_sets:
  - id: corporate  # loan hedges, with no CSA
    counterparty: corporate

  - id: fund
    counterparty: fund
    csa:
      mpor: 10BD
      vm: {threshold: 5_000_000, mta: 500_000, opening_balance: 18_500_000}

  - id: dealer-legacy  # traded before initial margin applied
    counterparty: dealer
    csa:
      mpor: 10BD
      vm: {mta: 250_000, opening_balance: -7_500_000}

  - id: dealer-margined
    counterparty: dealer
    csa:
      mpor: 10BD
      vm: {mta: 250_000, opening_balance: -1_900_000}
      im: {mta: 250_000, opening_collected: 4_300_000, opening_posted: 4_100_000}
