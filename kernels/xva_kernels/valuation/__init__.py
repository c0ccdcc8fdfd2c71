"""A netting set's value, sensitivities and SIMM on every path and date."""
