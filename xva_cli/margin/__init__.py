"""CSA terms and ISDA SIMM."""
