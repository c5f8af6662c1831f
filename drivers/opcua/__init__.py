"""OPC UA."""

import logging

# The library logs a traceback at every retry. Each failure is told once by its caller, with the cause.
logging.getLogger("asyncua").setLevel(logging.CRITICAL)
