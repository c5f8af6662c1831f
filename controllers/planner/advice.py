"""Which standing settings to offer, so that operators are not pestered."""

import numpy as np

from controllers.planner.model import Levers
from controllers.planner.passage import Passage
from controllers.planner.standing import Standing, Verdict
from twin.spec import Array

_OFF_TARGET, _OFF_TARGET_SD = 1.0, 0.5  # units or standard deviations, whichever is more
_MARGIN_GIVEN = 0.3  # of a margin
_COST_GIVEN = 1.5  # percent


def advise(standing: Standing, best: Verdict, present: Verdict, earlier: Array | None) -> Verdict:
    """The present settings if they are nearly as good as the best, else the earlier advice if it is, else the best."""
    levers = standing.model.levers
    if _nearly_as_good(standing, present, best):
        return present
    if earlier is not None and _nearly_as_good(standing, verdict := standing.judge(earlier), best):
        return verdict
    unchanged = np.abs(best.settings - present.settings) < levers.dead_bands
    rounded = standing.judge(np.where(unchanged, present.settings, _rounded(levers, best.settings)))
    return rounded if _nearly_as_good(standing, rounded, best) else best


def gently(standing: Standing, passage: Passage, best: Verdict, present: Verdict, earlier: Array | None) -> Verdict:
    """As `advise`, but only as far as the product that is on its way can bear. Later advice may go further."""
    advice = advise(standing, best, present, earlier)
    if advice is present or passage.bears(advice):
        return advice
    return advise(standing, passage.nearest(present.settings if earlier is None else earlier), present, None)


def _nearly_as_good(standing: Standing, verdict: Verdict, best: Verdict) -> bool:
    aims, kept = standing.aims, verdict.margins * best.shares_kept
    spreads = dict(zip(aims.gauges, verdict.spreads.tolist(), strict=True))
    leeway = np.array([max(_OFF_TARGET, _OFF_TARGET_SD * spreads[name]) for name in aims.targets])
    allowed = np.where(best.worst > 0, best.worst + _MARGIN_GIVEN, -(1 - _MARGIN_GIVEN) * kept)
    return bool(
        (verdict.worst <= allowed).all()
        and (np.abs(verdict.errors) <= np.abs(best.errors) + leeway * (not aims.ends or not best.feasible)).all()
        and verdict.cost <= best.cost + _COST_GIVEN
    )


def _rounded(levers: Levers, settings: Array) -> Array:
    """To the power of ten below the dead band, or below a 500th of the range."""
    grain = 10 ** np.floor(np.log10(np.maximum(levers.dead_bands, 0.002) * levers.spans) + 1e-9)
    return np.asarray(np.clip(levers.shares(np.round(levers.values(settings) / grain) * grain), 0, 1))
