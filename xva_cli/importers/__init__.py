"""Books of other systems, written out as our own files."""
