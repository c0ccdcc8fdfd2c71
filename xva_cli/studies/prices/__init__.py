"""`xva price`: each trade's value and cash flows today."""
