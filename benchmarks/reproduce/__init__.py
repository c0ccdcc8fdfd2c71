"""Redo the tables and figures of Silotto, Scaringi and Bianchetti (2024)."""
