# Calibration p3 of Silotto, Scaringi and Bianchetti (2024): the whole cube.
extends: calibrate.yaml
calibration: {quotes: cube}
