"""Expected exposure without simulation, from a strip of options."""
