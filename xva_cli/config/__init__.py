"""Settings in, validated objects out. It reads data and builds curves, but fits no model."""
