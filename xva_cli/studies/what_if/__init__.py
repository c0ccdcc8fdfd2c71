"""`xva what-if`: the incremental XVA of new trades."""
