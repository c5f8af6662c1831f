"""Physics and estimation. No I/O and no clock."""
