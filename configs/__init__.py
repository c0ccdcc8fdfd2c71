"""Example configs and their data, installed as `xva_configs` for `xva init`."""
