# Calibration p1 of Silotto, Scaringi and Bianchetti (2024): the whole ATM matrix, flat volatility.
extends: calibrate.yaml
calibration: {quotes: atm, flat: true}
