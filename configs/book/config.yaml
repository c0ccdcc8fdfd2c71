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

netting_sets:
  - id: corporate
    counterparty: corporate
    trades:
      - {id: loan-hedge, type: swap, side: receiver, notional: 5e7, index: EURIBOR6M,
         start: 2024-09-16, tenor: 10Y, fixed_rate: 0.026}
