"""Reading YAML and tables, with errors that name the file and line. It knows no finance."""
