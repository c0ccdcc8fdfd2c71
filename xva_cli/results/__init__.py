"""Result files and summaries."""
