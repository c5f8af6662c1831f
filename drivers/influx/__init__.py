"""InfluxDB 1.x, 2.x and 3."""

from drivers.influx.spec import InfluxSpec

__all__ = ["InfluxSpec"]
