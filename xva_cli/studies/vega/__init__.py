"""`xva vega`: three ways to get a swaption's vega, compared."""
