"""The inputs at the same points u, for one theta after another. Thetas are rows."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from psacalc.core.interval import Bounds, Floats
from psacalc.reliability.problem import CHUNK, Problem


class CommonPoints:
    def __init__(self, problem: Problem, u: Floats) -> None:
        self.problem, self.u = problem, u
        self.scores = {} if problem.copula.varies else problem.input_scores(u)
        # A sweep moves one input at a time, and some quantiles are slow, so the others' are reused.
        self._values = lru_cache(2 * len(problem.inputs))(
            lambda name, *member: problem.values(name, self.scores[name], dict(member))
        )

    def box(self, thetas: Floats) -> list[Bounds]:
        """Each input at all the points for the first theta, then for the second, and so on."""
        problem, shape, box = self.problem, (len(thetas), self.u.shape[1]), []
        for name, z in self.scores.items():
            member = problem.member(name, thetas.T[:, :, None])
            varies = any(np.ndim(value) for value in member.values())
            low, high = problem.values(name, z, member) if varies else self._values(name, *member.items())
            lower = np.broadcast_to(low, shape).ravel()
            box.append(Bounds(lower, lower if low is high else np.broadcast_to(high, shape).ravel()))
        return box

    def rows(self, function: Callable[[Sequence[Bounds]], Floats], thetas: Floats) -> Floats:
        """A function of the inputs, with a row for each theta."""
        if not self.scores:
            return np.array([function(self.problem.box(self.u, theta)) for theta in thetas])
        step = max(1, CHUNK // self.u.shape[1])
        blocks = np.split(thetas, range(step, len(thetas), step))
        return np.concatenate([function(self.box(block)) for block in blocks]).reshape(len(thetas), -1)

    def limit_states(self, thetas: Floats, upper: bool) -> Floats:
        return self.rows(lambda box: self.problem.limit_state(box, upper), thetas)
