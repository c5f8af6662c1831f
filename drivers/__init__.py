"""The outside world: field buses, brokers, databases and log files. Knows no physics."""
