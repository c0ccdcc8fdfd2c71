"""One run into one result file: the loop, its checkpoints, the writer, and what it records."""
