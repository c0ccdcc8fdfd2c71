"""Reading a result file: showing, exporting and comparing it. Nothing here loads the engine."""
