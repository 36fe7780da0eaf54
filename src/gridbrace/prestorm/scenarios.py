"""Scenarios of load, and their reduction."""

import numpy as np

from gridbrace.arrays import Floats, Ints


def draw_factors(forecast: Floats, count: int, error: float, seed: list[int]) -> Floats:
    """By scenario, interval and load: the forecast with independent normal errors."""
    noise = np.random.default_rng(seed).standard_normal((count, *forecast.shape))
    return np.asarray(forecast * np.maximum(1 + error * noise, 0))


def reduce_backward(points: Floats, keep: int) -> tuple[Ints, Floats]:
    """Of equally likely points, those to keep and their probabilities.

    Each step deletes the point whose loss least raises the distance to the whole set; a deleted
    point's probability goes to the nearest one that is kept. Source: Heitsch and Römisch (2003).
    """
    flat = points.reshape(len(points), -1)
    distance = np.array([np.sqrt(((flat - one) ** 2).sum(axis=1)) for one in flat])
    kept = np.arange(len(points))
    while len(kept) > keep:
        nearest = np.argpartition(distance[:, kept], 1, axis=1)[:, :2]
        first, second = np.take_along_axis(distance[:, kept], nearest, axis=1).T
        kept = np.delete(kept, np.bincount(nearest[:, 0], second - first, len(kept)).argmin())
    return kept, np.bincount(distance[:, kept].argmin(axis=1), minlength=len(kept)) / len(points)
