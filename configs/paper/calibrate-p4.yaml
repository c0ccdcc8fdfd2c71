# Calibration p4 of Silotto, Scaringi and Bianchetti (2024): the cube within 50bp.
extends: calibrate.yaml
calibration: {quotes: cube, max_offset: 0.005}
