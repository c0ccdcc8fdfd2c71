# Calibration p6 of Silotto, Scaringi and Bianchetti (2024): the cube up to 15Y, within 50bp.
extends: calibrate.yaml
calibration: {quotes: cube, max_expiry: 15Y, max_offset: 0.005}
