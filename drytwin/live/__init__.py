"""The twin at work on a plant: its devices, its record, its clock and its screen."""
