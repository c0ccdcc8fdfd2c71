"""`xva validate`: checks that a set-up is free of arbitrage."""
