"""Calendars, conventions, curves and credit."""
