"""A single margin's checks of its levels, at many places."""

import numpy as np

from tailmodels.core._caveats import Caveat
from tailmodels.core._types import Floats, Value
from tailmodels.inference._laws import Laws, signed
from tailmodels.inference._levels import Answer
from tailmodels.inference._places import Places, Question
from tailmodels.margins._checks import _near_end, end_caveats
from tailmodels.margins._level_checks import range_caveats, ruled_out_caveats

#: Places whose caveats are worded, which may take a posterior each. A message quotes only one.
_WORDED = 4


@np.errstate(all="ignore")
def place_caveats(
    places: Places,
    question: Question,
    points: Floats,
    found: dict[str, Floats],
    name: object,
    span: tuple[Value, ...],
) -> dict[int, list[Caveat]]:
    """By place, the worst first: levels that are infinite, negative or at a law's end.

    ``found`` is the answer at ``points``, and ``span`` the least and the largest observations.
    """
    tail, every = question.tail, np.arange(len(points))
    laws = places.at_points(places.best(), every[:, None])
    best, (least, record) = Laws.of(np.ones(1), laws, tail), np.full((2, len(places)), np.nan)
    least[:], record[:] = span
    if "return_period" in found:
        levels = np.broadcast_to(points.reshape(len(points), -1), found["return_period"].shape)
        chances, end = best.sf(signed(levels, tail)), signed(best.isf(np.zeros(levels.shape)), tail)
        suspect = np.isfinite(levels) & ((chances == 0) | np.isfinite(end) & (chances < 1e-4))
        badness = np.where(suspect, 1 / chances, 0).max(axis=0)
    else:
        levels = np.array([found[n] for n in ("return_level", "design_level") if n in found])
        ends = tail == "upper" and "return_level" in found and "design_level" not in found
        impossible = (np.isinf(levels) | (levels < 0) & (least >= 0)).any(axis=(0, 1))
        badness = 2 * impossible + (ends and _near_end(laws, levels[0])[0].any(axis=0))

    def worded(j: int) -> list[Caveat]:
        place = places.take(np.array([j]))
        if "return_period" not in found:
            law = place.at_points(place.best(), every)
            near = end_caveats(law, levels[0, :, j], record[j]) if ends else []
            return [*range_caveats(levels[..., j], name, least[j] >= 0), *near]
        weights, family = place.weighted(question)
        fair = Laws.of(weights, place.at_points(family, every), tail).chance
        answer = Answer("return_period", chances[:, j], levels[:, j], tail)
        return ruled_out_caveats(answer, lambda x: fair(signed(x, tail)), end[:, j])

    order = np.argsort(-badness, kind="stable")[: np.count_nonzero(badness)].tolist()
    heard = {j: worded(j) for j in order[:_WORDED]}
    return {j: heard[order[min(i, _WORDED - 1)]] for i, j in enumerate(order)}
