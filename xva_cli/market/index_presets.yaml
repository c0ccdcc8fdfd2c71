# The preset indices. The keys are those of `market.indices`. An entry with `tenors` gives one term
# index for each, as in EURIBOR6M; one without is an overnight index. Released entries never change.
#
# `source` names where the conventions of the rate, and of its standard swap, were read:
#   QuantLib   The index class of that name in QuantLib 1.44.
#   Strata     github.com/OpenGamma/Strata: IborIndexData.csv, OvernightIndexData.csv and
#              StandardFixedOvernightSwapConventions.java.
#   ORE        github.com/OpenSourceRisk/Engine: the conventions.xml of its examples, and
#              QuantExt/qle/indexes/ibor/sofr.cpp.
#   rateslib   github.com/attack68/rateslib: python/rateslib/data/__instrument_spec.csv.
# "Assumed" marks a term that none of them settles. It is model-labelled.
# A tenor for which the source has no swap takes the fixed leg of the nearest tenor that has one.

# EUR
- {name: EURIBOR, tenors: [1M, 3M, 6M, 12M], currency: EUR, calendar: TARGET, day_count: ACT/360,
   fixing_days: 2, settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: 30/360,
   source: "Rate: QuantLib Euribor. Swap: ORE."}
- {name: EURIBOR, tenors: [1W], currency: EUR, calendar: TARGET, day_count: ACT/360, roll: following,
   fixing_days: 2, settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: 30/360,
   source: "Rate: QuantLib Euribor1W. Swap: ORE."}
- {name: ESTR, currency: EUR, calendar: TARGET, day_count: ACT/360,
   settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/360,
   source: "Rate: QuantLib Estr. Swap: rateslib, without its payment lag of 1."}
- {name: EONIA, currency: EUR, calendar: TARGET, day_count: ACT/360,
   settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/360,
   source: "Rate: QuantLib Eonia. Swap: Strata, without its payment lag of 1."}

# USD
- {name: SOFR, currency: USD, calendar: SOFR, day_count: ACT/360,
   settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/360,
   source: "Rate: QuantLib Sofr. Swap: Strata, without its payment lag of 2."}
- {name: FEDFUNDS, currency: USD, calendar: US, day_count: ACT/360,
   settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/360, payment_lag: 2,
   source: "Rate: QuantLib FedFunds. Swap: Strata."}
- {name: TERMSOFR, tenors: [1M, 3M, 6M, 12M], currency: USD, calendar: SOFR, day_count: ACT/360,
   fixing_days: 2, settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/360,
   source: "Rate: ORE, whose calendar is US_GOVERNMENT_BOND. Assumed: SOFR's calendar and fixed leg."}

# GBP
- {name: SONIA, currency: GBP, calendar: UK, day_count: ACT/365F,
   settlement_days: 0, fixed_frequency: 1Y, fixed_day_count: ACT/365F,
   source: "Rate: QuantLib Sonia. Swap: Strata."}

# JPY
- {name: TONA, currency: JPY, calendar: JP, day_count: ACT/365F,
   settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/365F, payment_lag: 2,
   source: "Rate: QuantLib Tonar. Swap: rateslib."}
- {name: TIBOR, tenors: [1M, 3M, 6M], currency: JPY, calendar: JP, day_count: ACT/365F,
   fixing_days: 2, settlement_days: 2, fixed_frequency: 6M, fixed_day_count: ACT/365F,
   source: "Rate: QuantLib Tibor. Swap: ORE."}

# CHF
- {name: SARON, currency: CHF, calendar: CH, day_count: ACT/360,
   settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/360, payment_lag: 2,
   source: "Rate: QuantLib Saron. Swap: rateslib."}

# CAD
- {name: CORRA, currency: CAD, calendar: CA, day_count: ACT/365F, single_payment_up_to: 1Y,
   settlement_days: 1, fixed_frequency: 6M, fixed_day_count: ACT/365F, payment_lag: 1,
   source: "Rate: QuantLib Corra. Swap: rateslib. ORE's is annual, with lags of 2."}

# AUD
- {name: AONIA, currency: AUD, calendar: AU, day_count: ACT/365F,
   settlement_days: 1, fixed_frequency: 1Y, fixed_day_count: ACT/365F, payment_lag: 2,
   source: "Rate: QuantLib Aonia. Swap: ORE and rateslib."}
- {name: BBSW, tenors: [1M, 3M], currency: AUD, calendar: AU, day_count: ACT/365F, spot_days: 1,
   fixing_days: 0, settlement_days: 1, fixed_frequency: 3M, fixed_day_count: ACT/365F,
   source: "Rate: QuantLib Bbsw, without its half-month roll. Swap: rateslib."}
- {name: BBSW, tenors: [6M], currency: AUD, calendar: AU, day_count: ACT/365F, spot_days: 1,
   fixing_days: 0, settlement_days: 1, fixed_frequency: 6M, fixed_day_count: ACT/365F,
   source: "Rate: QuantLib Bbsw, without its half-month roll. Swap: rateslib."}

# NZD
- {name: NZIONA, currency: NZD, calendar: NZ, day_count: ACT/365F,
   settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/365F, payment_lag: 2,
   source: "Rate: QuantLib Nzocr. Swap: rateslib."}
- {name: BKBM, tenors: [1M, 3M, 6M], currency: NZD, calendar: NZ, day_count: ACT/365F, spot_days: 2,
   fixing_days: 0, settlement_days: 2, fixed_frequency: 6M, fixed_day_count: ACT/365F,
   source: "Rate: QuantLib Bkbm. Swap: rateslib and ORE."}

# SEK
- {name: SWESTR, currency: SEK, calendar: SE, day_count: ACT/360,
   settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/360, payment_lag: 1,
   source: "Rate: QuantLib Swestr. Swap: rateslib."}
- {name: STIBOR, tenors: [1M, 3M, 6M], currency: SEK, calendar: SE, day_count: ACT/360,
   fixing_days: 2, settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: 30/360,
   source: "Rate: Strata. Swap: ORE."}

# NOK
- {name: NOWA, currency: NOK, calendar: "NO", day_count: ACT/365F,
   settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/365F, payment_lag: 2,
   source: "Rate and swap: rateslib. Strata and ORE have other day counts."}
- {name: NIBOR, tenors: [1M, 3M, 6M], currency: NOK, calendar: "NO", day_count: ACT/360,
   fixing_days: 2, settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: 30/360,
   source: "Rate: QuantLib Nibor. Swap: ORE."}

# DKK
- {name: DESTR, currency: DKK, calendar: DK, day_count: ACT/360,
   settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/360,
   source: "Rate: QuantLib Destr. Assumed: ORE's swap on the earlier Danish overnight rate."}
- {name: CIBOR, tenors: [1M, 3M, 6M], currency: DKK, calendar: DK, day_count: ACT/360,
   fixing_days: 2, settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: 30/360,
   source: "Rate: Strata. Swap: ORE."}

# PLN
- {name: POLONIA, currency: PLN, calendar: PL, day_count: ACT/365F,
   settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/365F,
   source: "Rate and fixed day count: Strata. Assumed: the swap's frequency and lags."}
- {name: POLSTR, currency: PLN, calendar: PL, day_count: ACT/365F,
   settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/365F, payment_lag: 2,
   source: "Assumed: Strata's conventions of POLONIA, and the swap's frequency and lags."}
- {name: WIBOR, tenors: [1M, 3M, 6M], currency: PLN, calendar: PL, day_count: ACT/365F,
   fixing_days: 2, settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/ACT,
   source: "Rate: QuantLib Wibor. Swap: ORE."}

# CZK
- {name: CZEONIA, currency: CZK, calendar: CZ, day_count: ACT/360,
   settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/360, payment_lag: 2,
   source: "Rate and fixed day count: Strata. Swap: ORE. Assumed: a spot lag of 2, for ORE's 1."}
- {name: PRIBOR, tenors: [1M, 3M, 6M], currency: CZK, calendar: CZ, day_count: ACT/360,
   fixing_days: 2, settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/360,
   source: "Rate: QuantLib Pribor. Swap: ORE."}

# HUF
- {name: HUFONIA, currency: HUF, calendar: HU, day_count: ACT/360,
   settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/360,
   source: "Calendar: Strata. Assumed: ACT/360 as for BUBOR, where Strata has ACT/365F; the swap."}
- {name: BUBOR, tenors: [1M, 3M, 6M], currency: HUF, calendar: HU, day_count: ACT/360,
   fixing_days: 2, settlement_days: 2, fixed_frequency: 1Y, fixed_day_count: ACT/365F,
   source: "Rate: Strata. Swap: ORE."}

# MXN
- {name: FTIIE, currency: MXN, calendar: MX, day_count: ACT/360, roll: following,
   settlement_days: 2, fixed_frequency: 28D, fixed_day_count: ACT/360, payment_lag: 2,
   source: "Rate and swap: ORE. Assumed: 28 days and a spot lag of 2, for ORE's month and 0."}
- {name: TIIE, tenors: [28D], currency: MXN, calendar: MX, day_count: ACT/360, roll: following,
   fixing_days: 1, settlement_days: 1, fixed_frequency: 28D, fixed_day_count: ACT/360,
   source: "Rate and roll: Strata. Swap: ORE."}

# ZAR
- {name: ZARONIA, currency: ZAR, calendar: ZA, day_count: ACT/365F,
   settlement_days: 0, fixed_frequency: 1Y, fixed_day_count: ACT/365F, payment_lag: 2,
   source: "Rate: QuantLib Zaronia. Assumed: the swap."}
- {name: JIBAR, tenors: [1M, 3M, 6M], currency: ZAR, calendar: ZA, day_count: ACT/365F,
   fixing_days: 0, settlement_days: 0, fixed_frequency: 3M, fixed_day_count: ACT/365F,
   source: "Rate: QuantLib Jibar. Swap: ORE."}

# SGD
- {name: SORA, currency: SGD, calendar: SG, day_count: ACT/365F,
   settlement_days: 2, fixed_frequency: 6M, fixed_day_count: ACT/365F, payment_lag: 2,
   source: "Rate and fixed day count: Strata. Assumed: the swap's frequency and lags."}

# HKD
- {name: HONIA, currency: HKD, calendar: HK, day_count: ACT/365F,
   settlement_days: 2, fixed_frequency: 3M, fixed_day_count: ACT/365F, payment_lag: 1,
   source: "Rate: Strata. Swap: ORE."}
- {name: HIBOR, tenors: [1M, 3M, 6M], currency: HKD, calendar: HK, day_count: ACT/365F,
   fixing_days: 0, settlement_days: 0, fixed_frequency: 3M, fixed_day_count: ACT/365F,
   source: "Rate: Strata. Swap: ORE."}
