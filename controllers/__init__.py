"""From an estimate to a safe proposal. No I/O and no clock."""
