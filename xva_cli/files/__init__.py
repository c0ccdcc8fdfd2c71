"""Safe writing and checking of files, and the formats of output. It knows no finance."""
