"""Finite volumes in a sphere, for the peers' own equations. They share no code with the product's solver."""

import numpy as np

from twin.spec import Array


def graded(start: float, end: float, elements: int, grading: float) -> Array:
    """Radii that crowd toward `end`, as the product's do."""
    even = np.linspace(0, 1, elements + 1)
    return np.asarray(start + (end - start) * ((1 - grading) * even + grading * np.sin(np.pi * even / 2)))


class Sphere:
    """Per m² of surface. `rise @ x` and `between @ x` are per element, and `gain @ flow` is per node."""

    def __init__(self, radii: Array) -> None:
        self.radii, self.radius, middles = radii, radii[-1], (radii[1:] + radii[:-1]) / 2
        self.edges = np.concatenate([[0], middles, radii[-1:]])
        self.passage = (middles / self.radius) ** 2 / np.diff(radii)
        self.rise = np.diff(np.eye(len(radii)), axis=0)
        self.between, self.gain = np.abs(self.rise) / 2, -self.rise.T

    def volumes(self, start: float = 0, end: float = np.inf) -> Array:
        """Each node's share of the shell between two radii."""
        return np.asarray(np.diff(np.clip(self.edges, start, end) ** 3) / (3 * self.radius**2))
