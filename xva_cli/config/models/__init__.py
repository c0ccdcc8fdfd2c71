"""The sections that state a model, or the quotes and settings to fit one."""
