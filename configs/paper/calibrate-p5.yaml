# Calibration p5 of Silotto, Scaringi and Bianchetti (2024): the cube up to 15Y.
extends: calibrate.yaml
calibration: {quotes: cube, max_expiry: 15Y}
