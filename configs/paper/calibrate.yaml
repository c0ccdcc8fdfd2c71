# The baseline calibration, p, of Silotto, Scaringi and Bianchetti (2024): the whole ATM matrix.
extends: paper36.yaml
model: null  # so `xva run` calibrates too, instead of taking the published parameters

swaptions:  # premiums are per 10,000 of notional, which is in basis points
  atm:
    file: ../market/eur-2018-12-28/swaption_atm_straddles.csv
    index: EURIBOR6M
    kind: forward_premium
    option: straddle
    unit: bp
  cube:
    file: ../market/eur-2018-12-28/swaption_cube.csv
    index: EURIBOR6M
    kind: forward_premium
    option: out_of_the_money
    unit: bp

calibration: {quotes: atm, max_rmsre: 0.05}

sabr: {quotes: cube}  # used by method: sabr-strip
