# Supervisory parameters for rates and FX, with their paragraphs of the Basel Framework.
# They were read from restatements of the Basel text: transcriptions of CRE32 and CRE52, and
# chapters 7 and 8 of OSFI's Capital Adequacy Requirements (2026) for CRE53 and MAR50.
# A file named by `capital.parameters` replaces any of them. All figures are decimals.

business_days_per_year: 250  # CRE52.52
assets_per_capital: 12.5     # risk-weighted assets for each unit of capital, MAR50.1

# The least margin period of risk, in business days. CRE52.50-51; for daily calls, MAR50.32.
margin_period:
  daily_calls: 10            # and one more for each further day between calls
  large_or_illiquid: 20
  large_trade_count: 5000    # a netting set with more trades is large
  dispute_multiple: 2

sa_ccr:
  alpha: 1.4                   # CRE52.1
  multiplier_floor: 0.05       # CRE52.23
  duration_rate: 0.05          # of the supervisory duration, CRE52.34
  least_days: 10               # business days, of a duration or a maturity, CRE52.34 and 52.48
  margined_factor: 1.5         # of the maturity factor, CRE52.52
  rates_factor: 0.005          # CRE52.72
  rates_volatility: 0.5        # CRE52.72
  fx_factor: 0.04              # CRE52.72
  fx_volatility: 0.15          # CRE52.72
  basis_share: 0.5             # of the rates factor, CRE52.46
  bucket_bounds: [1, 5]        # years to the end of the underlying, CRE52.57
  adjacent_correlation: 0.7    # of buckets 1 and 2, and 2 and 3; doubled in CRE52.57
  distant_correlation: 0.3     # of buckets 1 and 3; doubled in CRE52.57
  eu_shift_threshold: 0.001    # Delegated Regulation (EU) 2021/931, article 5

internal_model:
  alpha: 1.4                   # CRE53.14
  least_alpha: 1.2             # of an own estimate, CRE53.16
  longest_maturity: 5          # years, for default risk, CRE53.20; not for CVA risk, MAR50.15

# For BA-CVA (MAR50.16) and for counterparties' spreads in SA-CVA (MAR50.63 and 50.65).
sectors:
  sovereign:        {bucket: 1, investment_grade: 0.005, high_yield: 0.02}   # 1a
  local_government: {bucket: 1, investment_grade: 0.01, high_yield: 0.04}    # 1b
  financial:        {bucket: 2, investment_grade: 0.05, high_yield: 0.12}
  industrial:       {bucket: 3, investment_grade: 0.03, high_yield: 0.07}    # materials, energy
  consumer:         {bucket: 4, investment_grade: 0.03, high_yield: 0.085}   # transport
  technology:       {bucket: 5, investment_grade: 0.02, high_yield: 0.055}
  health:           {bucket: 6, investment_grade: 0.015, high_yield: 0.05}   # utilities
  other:            {bucket: 7, investment_grade: 0.05, high_yield: 0.12}

ba_cva:
  scalar: 0.65                 # MAR50.14
  correlation: 0.5             # MAR50.14
  alpha: 1.4                   # MAR50.15
  discount_rate: 0.05          # MAR50.15
  least_maturity: 1            # years, CRE32.46 and 32.49

sa_cva:
  multiplier: 1                # MAR50.41
  hedging_disallowance: 0.01   # MAR50.53
  rates_delta:                 # MAR50.55-57
    currencies: [USD, EUR, GBP, AUD, CAD, SEK, JPY]  # have tenors, as the run's own currency does
    tenors: [1Y, 2Y, 5Y, 10Y, 30Y]
    weights: [0.0111, 0.0093, 0.0074, 0.0074, 0.0074]
    correlations:
      - [1, 0.91, 0.72, 0.55, 0.31]
      - [0.91, 1, 0.87, 0.72, 0.45]
      - [0.72, 0.87, 1, 0.91, 0.68]
      - [0.55, 0.72, 0.91, 1, 0.83]
      - [0.31, 0.45, 0.68, 0.83, 1]
    weight: 0.0158             # of a parallel shift, in any other currency
    shift: 0.0001
    bucket_correlation: 0.5
  rates_vega: {weight: 1, shift: 0.01, bucket_correlation: 0.5}   # MAR50.58
  fx_delta: {weight: 0.11, shift: 0.01, bucket_correlation: 0.6}  # MAR50.59-61
  fx_vega: {weight: 1, shift: 0.01, bucket_correlation: 0.6}      # MAR50.62
  credit_delta:                # MAR50.63-65
    tenors: [6M, 1Y, 3Y, 5Y, 10Y]
    shift: 0.0001
    other_tenor: 0.9
    other_name: 0.5
    related_name: 0.9
    other_grade: 0.8
    bucket_correlations:
      - [1, 0.1, 0.2, 0.25, 0.2, 0.15, 0]
      - [0.1, 1, 0.05, 0.15, 0.2, 0.05, 0]
      - [0.2, 0.05, 1, 0.2, 0.25, 0.05, 0]
      - [0.25, 0.15, 0.2, 1, 0.25, 0.05, 0]
      - [0.2, 0.2, 0.25, 0.25, 1, 0.05, 0]
      - [0.15, 0.05, 0.05, 0.05, 0.05, 1, 0]
      - [0, 0, 0, 0, 0, 0, 1]
