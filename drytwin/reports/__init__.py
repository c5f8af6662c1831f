"""Reports and CSV exports, made from the record alone."""
