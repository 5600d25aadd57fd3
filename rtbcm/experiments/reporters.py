"""The `measures` that a scenario can ask for, as reporters for the DataCollector."""

from rtbcm._mesa.collector import Measure
from rtbcm._util import checks
from rtbcm.measures.outcomes import MEASURES


def reporters_for(names: object) -> dict[str, Measure]:
    if not isinstance(names, list):
        raise ValueError(
            f'measures must be a list, such as ["entropy"], not {checks.brief(names)}.'
        )
    return {checks.choice("measures", name, MEASURES): Measure(MEASURES[name]) for name in names}
