# Calibration p2 of Silotto, Scaringi and Bianchetti (2024): the ATM matrix up to 15Y.
extends: calibrate.yaml
calibration: {quotes: atm, max_expiry: 15Y}
