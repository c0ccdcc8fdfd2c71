# An example book in EUR, USD and GBP. Its curves and its model are fitted to quotes.
# All its data is made up.
valuation_date: 2025-06-30
currency: EUR
own_credit: bank

market:
  discount_curve: ESTR
  curves:
    ESTR: {file: market/estr.csv}
    EURIBOR3M: {file: market/euribor3m.csv}
    EURIBOR6M: {file: market/euribor6m.csv}
    SOFR: {file: market/sofr.csv}
    SONIA: {file: market/sonia.csv}
    # These discount USD and GBP under collateral in EUR, and give the FX forwards.
    USD-IN-EUR: {file: market/eurusd.csv, pair: EURUSD, against: ESTR, spread_on: ESTR, resets: USD}
    GBP-IN-EUR: {file: market/gbpusd.csv, pair: GBPUSD, against: SOFR, spread_on: SONIA, resets: USD}
  fixings:
    ESTR: {file: market/fixings.csv, column: estr_pct}
    EURIBOR3M: {file: market/fixings.csv, column: euribor3m_pct}
    EURIBOR6M: {file: market/fixings.csv, column: euribor6m_pct}
    SOFR: {file: market/fixings.csv, column: sofr_pct}
    SONIA: {file: market/fixings.csv, column: sonia_pct}
  credit:
    bank: {file: market/cds.csv, column: bank_bp}
    corporate: {file: market/cds.csv, column: corporate_bp}
    fund: {file: market/cds.csv, column: fund_bp}
    dealer: {file: market/cds.csv, column: dealer_bp}
  funding:
    borrowing: {file: market/funding.csv, column: borrowing_bp}
    lending: {file: market/funding.csv, column: lending_bp}
  fx: {file: market/fx.csv}
  fx_fixings:
    EURUSD: {file: market/fx_fixings.csv}
    GBPUSD: {file: market/fx_fixings.csv}

swaptions:
  eur: {file: market/swaptions_eur.csv, index: EURIBOR6M, kind: normal_volatility, unit: bp}
  usd: {file: market/swaptions_usd.csv, index: SOFR, kind: normal_volatility, unit: bp}
  gbp: {file: market/swaptions_gbp.csv, index: SONIA, kind: normal_volatility, unit: bp}

# The target is the correlation of the 2Y and 10Y rates, which swaption prices do not settle.
calibration: {correlation: {target: 0.85}}

currencies:
  USD:
    discount_curve: USD-IN-EUR
    calibration: {correlation: {target: 0.85}}
    fx_options: {file: market/fx_options.csv}
  GBP:
    discount_curve: GBP-IN-EUR
    calibration: {correlation: {target: 0.85}}
    fx_options: {file: market/fx_options.csv}

correlations: {file: market/correlations.csv}

simulation:
  paths: 4096

output:
  cube: none  # every path on every date would take gigabytes

# Only `xva stress` reads these.
studies:
  stress:
    - {id: rates-up, rates: {shift_bp: 100}}
    - {id: eur-steeper, rates: {currency: EUR, shift_bp: {2Y: -25, 10Y: 25}}}
    - {id: dollar-falls, fx: {currency: USD, relative_pct: -10}}
    - {id: fund-downgraded, credit: {name: fund, shift_bp: 200}}
    - id: crisis
      rates: {shift_bp: -75}
      fx: [{currency: USD, relative_pct: 10}, {currency: GBP, relative_pct: -10}]
      rate_volatility: {relative_pct: 40}
      fx_volatility: {shift_points: 5}
      credit: {relative_pct: 100}

trades: {file: trades.csv}
limits: {file: limits.csv, quantile: 0.95}
counterparties: {file: counterparties.csv}  # the terms that capital depends on

# Opening balances are the collateral held (+) or posted (-) on the valuation date.
netting_sets:
  - id: corporate  # hedges of loans and of exports, with no CSA
    counterparty: corporate

  - id: fund
    counterparty: fund
    csa:
      currency: USD  # of the cash, and of the amounts below
      mpor: 10BD
      vm: {threshold: 5_000_000, mta: 500_000, opening_balance: 2_000_000}

  - id: dealer-legacy  # in EUR alone, and traded before initial margin applied
    counterparty: dealer
    csa:
      mpor: 10BD
      vm: {mta: 250_000, opening_balance: -13_100_000}

  - id: dealer-margined
    counterparty: dealer
    csa:
      mpor: 10BD
      vm: {mta: 250_000, opening_balance: 2_000_000}
      im: {mta: 250_000, opening_collected: 4_550_000, opening_posted: 4_450_000}
