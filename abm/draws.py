"""Single random numbers, drawn in blocks because NumPy is slow at one at a time."""

import numpy as np


class Draws:
    """Uniform numbers from one generator."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.waiting: list[float] = []

    def uniform(self) -> float:
        """A number from 0 up to but not including 1."""
        if not self.waiting:
            self.waiting = self.rng.random(1024).tolist()
        return self.waiting.pop()
