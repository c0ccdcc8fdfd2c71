"""`xva model-risk`: XVA over plausible frameworks, and its prudent value."""
