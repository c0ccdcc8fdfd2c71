"""The importer of portfolios of the Open Source Risk Engine (ORE)."""
