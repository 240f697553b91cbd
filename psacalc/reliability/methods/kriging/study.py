"""The loop of adaptive Kriging: fit, estimate the bounds, run the model where they are in doubt, and test.

The points depend on the problem, the seed and `batch` alone. max_calls only cuts their sequence short, so a
study that is resumed, or given more calls, asks again for just the runs that it has made.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from psacalc.core.interval import Floats
from psacalc.reliability.assembly import BoundEstimate
from psacalc.reliability.methods.kriging.bounds import Bound
from psacalc.reliability.methods.kriging.design import Coordinates, TooFewCalls, Unsuited, farthest
from psacalc.reliability.methods.kriging.learning import MarginError, next_runs
from psacalc.reliability.methods.kriging.quantities import LEAST_PROBABILITY
from psacalc.reliability.methods.kriging.runs import MOST_RUNS, TrainingRuns
from psacalc.reliability.methods.kriging.surrogate import SystemSurrogate
from psacalc.surrogates.threads import one_thread

USUAL_RUNS = 300  # unless max_calls says otherwise
_FIRST_RADIUS, _MEAN_RADIUS = 4.0, 2.5  # of the first design, in scores: for a probability, and for a mean
_NEGLIGIBLE_MODE = 0.02  # of an upper bound: the screening looks for any mode that could add more
_SAME_CORNER = 0.1  # in the coordinates, about a quarter of a score: a run so near will serve
_SEARCH_EVERY = 3  # turns: the kernels and the parameters move little from one to the next
_AUDIT = 40  # random runs, which meet a feature that fills a tenth of the space 98 times in 100
_FOR_A_FAILURE = 6  # random runs, if none has failed: those aimed at the limit state can all fall just short
_MOST_SPARE = 150  # runs of a cheap model for the first design, for an audit, and to mend the fit after it
_TOLERATED_MISSES = 0.05  # of an audit. In a bare interval none is, since one may be the worst case
_STALLED = 10  # runs for each input, after which the screening no longer waits for convergence
_AMPLE = 20  # runs for each input, in which the fit of a smooth model converges
_ERRATIC = 3.0  # recent errors this many times the predicted ones discredit the limits


class KrigingStudy:
    """The constructor runs the first design. `levels` are the thresholds; there are none for a mean."""

    def __init__(self, coordinates: Coordinates, levels: Floats, by_auto: bool) -> None:
        self.coordinates, self.problem, self.by_auto = coordinates, coordinates.problem, by_auto
        self.converged = self.audited = False
        self.refuted = 0.0  # the share of the last audit's runs that the surrogate had ruled out
        self.screened_radius = 0.0
        self.error = np.inf  # the greatest that the surrogate leaves in a bound, relative to it
        self._tested = 0  # runs that were predicted before they were made
        problem, size = self.problem, coordinates.size
        # A long study of an interval would not be trusted, so `auto` keeps those calls for sampling.
        long = problem.options.max_calls and not (by_auto and coordinates.intervals)
        most = int(min(problem.remaining, max(MOST_RUNS if long else USUAL_RUNS, 6 * size)))
        if most < size + 3:
            raise TooFewCalls(f"Kriging needs {size + 3} runs or more with these inputs; raise max_calls")
        # More runs see more; but an expensive model's design must not change when max_calls is raised.
        self._spare = by_auto and not problem.model.expensive
        wanted = problem.options.samples or (
            int(min(problem.remaining / 8, _MOST_SPARE)) if self._spare else 0
        )
        count = self._in_batches(max(min(wanted, MOST_RUNS), 2 * size + 3))
        with one_thread():
            design = coordinates.first_design(_FIRST_RADIUS if len(levels) else _MEAN_RADIUS, count)
        self._middle = design[0]
        self.runs = TrainingRuns(coordinates, levels, design, most)
        with one_thread():
            self.surrogate = SystemSurrogate(self.runs)
            if self.runs.inherited > len(design):  # they test the fit, as further runs would
                self._tested = self.runs.inherited - len(design)
                for fit in self.surrogate.fits:
                    fit.cross_validate()

    def run(self, bounds: Sequence[Bound]) -> list[BoundEstimate]:
        designs = self._designs(bounds)
        while True:
            with one_thread():  # but the model itself may use as many as it likes
                if (points := next(designs, None)) is None:
                    self.error = max(bound.assessments[0].cov for bound in bounds)
                    cautious = not self.converged or bool(np.isnan(self.runs.values).any())
                    generator = self.problem.generator("kriging answer")
                    return [bound.estimate(generator, cautious) for bound in bounds]
            self.runs.add(points)

    def _designs(self, bounds: Sequence[Bound]) -> Iterator[Floats]:
        """The points to run next, batch by batch: to learn the bounds, then to screen, and last to audit."""
        runs = self.runs
        for turn in itertools.count():
            if self.by_auto and (reason := runs.obstacle()):
                raise Unsuited(reason)
            generator, before = self.problem.generator("kriging turn", turn), len(runs.values)
            # Update cheaply. If that looks like the end, confirm it by a full search.
            for final in False, True:
                for bound in bounds:
                    bound.update(self.surrogate, generator, turn % _SEARCH_EVERY == 0, final)
                errors = [error for bound in bounds for error in bound.unresolved()]
                if (learning := bool(errors) or self._untested > 0) and runs.calls_left:
                    break
            radius, stalled = self._screening_radius(bounds), before > _STALLED * (self.coordinates.size + 1)
            if (stalled or not learning) and len(corners := self._unscreened_corners(radius)):
                learning = False
                yield from self._screen(corners, radius, generator)
            elif learning:
                yield from self._learn(bounds, errors, radius, generator)
            else:
                yield from self._audit(bounds, generator)
                self.converged = not self.refuted
            if self.converged or len(runs.values) == before:
                return
            self.surrogate.refit(afresh=(turn + 1) % _SEARCH_EVERY == 0 or not learning)

    def distrust(self) -> str:
        """Why the runs themselves speak against the surrogate's estimate of its error, if they do."""
        if reason := self.runs.obstacle():
            return reason
        if self._tested < 2:
            return "there were too few runs to test the surrogate"
        intervals, runs = self.coordinates.intervals, len(self.runs.values)
        if self.refuted > (0 if intervals else _TOLERATED_MISSES):
            return "runs made at random met a feature that the surrogate had ruled out, and cannot follow"
        if intervals and not self.converged and runs > _AMPLE * self.coordinates.size:
            return "the surrogate did not converge, and an interval's worst value may lie in a narrow dip"
        if not self.converged and max(fit.inflation for fit in self.surrogate.fits) > _ERRATIC:
            return "the last runs were far from the surrogate's predictions, as happens at a jump"
        return ""

    @property
    def _untested(self) -> int:
        """The predictions that must still be tested. A mean needs more, since it is not screened."""
        size = self.coordinates.size
        return 2 + size // 2 + (0 if len(self.runs.levels) else size + 1) - self._tested

    def _learn(
        self, bounds: Sequence[Bound], errors: list[MarginError], radius: float, generator: Generator
    ) -> Iterator[Floats]:
        runs, before = self.runs, len(self.runs.values)
        count = 1 + before // 12 if errors else self._untested  # larger batches save fits
        errors = errors or [error for bound in bounds for error in bound.assessments[0].errors]
        points = runs.new_among(next_runs(errors, self._in_batches(count)))
        yield self._filled(points, count, radius, generator)
        if len(runs.values) > before:
            self._tested += len(runs.values) - before
            self.surrogate.record_errors(before)

    def _unscreened_corners(self, radius: float) -> Floats:
        """Those to be run, to look for a mode that the fit has not met. A mean is not screened."""
        if not len(self.runs.levels) or radius <= self.screened_radius + 0.5:
            return np.empty(0)
        if not len(corners := self.runs.new_among(self.coordinates.corners(radius), _SAME_CORNER)):
            self.screened_radius = radius
        return corners

    def _screen(self, corners: Floats, radius: float, generator: Generator) -> Iterator[Floats]:
        runs, before = self.runs, len(self.runs.values)
        yield (corners := self._filled(corners, len(corners), radius, generator))
        if len(runs.values) > before:
            self.surrogate.record_screening(before)
        if len(runs.values) == before + len(corners):
            self.screened_radius = radius
            points = self._alone_at_extremes(corners, runs.margins[0, before:])
            if len(runs.margins) == 1 and len(points):
                yield self._filled(points, len(points), radius, generator)

    def _alone_at_extremes(self, corners: Floats, margin: Floats) -> Floats:
        """Where every corner with an input at one extreme failed, one mode may have hidden another.

        That input is then run at that extreme alone. Modes that have their own margins need no such care.
        """
        ends, alone = [corners.min(axis=0), corners.max(axis=0)], np.eye(self.coordinates.size, dtype=bool)
        safe = corners[margin > self.runs.levels.min()]
        points = [np.where(alone, end, self._middle)[~(safe == end).any(axis=0)] for end in ends]
        return self.runs.new_among(np.vstack(points))

    def _screening_radius(self, bounds: Sequence[Bound]) -> float:
        """How far out, in scores, a failure region could lie and still matter to an upper bound."""
        if not len(self.runs.levels):
            return _MEAN_RADIUS
        rarest = min(max(bound.assessments[0].value, LEAST_PROBABILITY) for bound in bounds if bound.upper)
        return float(np.clip(-ndtri(_NEGLIGIBLE_MODE * rarest), 3, 7))

    def _audit(self, bounds: Sequence[Bound], generator: Generator) -> Iterator[Floats]:
        """Test the fit with runs at random. The others went where it knew that it was unsure.

        A bare interval needs this, since its worst value counts however narrow the dip that holds it. So does
        a study that `auto` chose, if the calls are there: its user did not vouch for smoothness.
        """
        runs = self.runs
        count = 0 if all(runs.reached(level + runs.shift) for level in runs.levels) else _FOR_A_FAILURE
        if self.coordinates.intervals or self.refuted:
            count = _AUDIT
        if self.by_auto and runs.calls_left >= (1 if self._spare else 2) * _AUDIT:
            count = int(np.clip(runs.calls_left // 2, _AUDIT, _MOST_SPARE)) if self._spare else _AUDIT
        if not count or not runs.calls_left:
            return
        count, before = self._in_batches(count), len(runs.values)
        u = np.hstack([bound.quantity.draw(generator, count).u for bound in bounds])
        yield self.coordinates.at_random(generator.permutation(u, axis=1)[:, :count], generator)
        missed = self.surrogate.ruled_out(before)
        if missed.any():  # what is not resolved soon is too narrow for a surrogate
            runs.calls_left = min(runs.calls_left, _MOST_SPARE)
        self.audited = len(missed) == count
        if missed.any() or self.audited:
            self.refuted = float(missed.mean())

    def _filled(self, points: Floats, count: int, radius: float, generator: Generator) -> Floats:
        """Made up to whole batches with points in the largest gaps between the runs."""
        missing, taken = self._in_batches(count) - len(points), np.vstack([self.runs.points, points])
        return np.vstack([points, farthest(self.coordinates.shell(generator, radius), taken, missing)])

    def _in_batches(self, count: int) -> int:
        batch = min(self.problem.options.batch, MOST_RUNS)
        return -(-count // batch) * batch
