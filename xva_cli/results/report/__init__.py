"""The HTML report of a result file."""
