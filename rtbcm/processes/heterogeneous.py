"""Ways to give clocks different processes, without listing them one by one."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from rtbcm._util import checks
from rtbcm._util.parts import Part
from rtbcm.processes.beyond_renewal import unwrapped


@dataclass(frozen=True)
class EdgeRates(Part):
    r"""A process that gives every edge the same shape of waits, at a rate of its own.

    An edge's rate is how often it fires in a unit of time. With :math:`r_e` the number given for
    edge :math:`e`, :math:`\bar{r}` the mean of those numbers and :math:`\mu` the process's mean,
    the edge's mean wait is :math:`\mu \bar{r} / r_e`. With `relative=False` it is :math:`1 / r_e`.

    Args:
        process: Anything that a model takes as its `process`.
        rates: The name of an edge attribute, `{(source, target): rate}`, a SciPy distribution,
            or an array in the order of `Network.sources`. An array is refused for a graph that
            lists its edges in another order. An edge with rate 0 never fires.
        relative: Whether to scale the rates so that they average 1 / the process's mean. With False
            they are events per unit of time, and the process's mean plays no part.

    Examples:
        Ann speaks to Bo three times as often as to Cy. On average, an edge fires 10 times.

        >>> import rtbcm as rt
        >>> import networkx as nx
        >>> graph = nx.DiGraph([("ann", "bo", {"weight": 3}), ("ann", "cy", {"weight": 1})])
        >>> process = rt.EdgeRates(rt.Dirac(mean=1), rates="weight")
        >>> model = rt.OpinionModel(network=graph, process=process, record_events=True)
        >>> model.advance_to(10)
        >>> model.event_log()["target"].value_counts().to_dict()
        {'bo': 15, 'cy': 5}
    """

    process: Any
    rates: Any = "weight"
    relative: bool = True

    def __post_init__(self) -> None:
        self._store(relative=checks.flag("relative", self.relative))


@dataclass(frozen=True)
class ByAttribute(Part):
    """A process for each kind of edge or node, chosen by an attribute of the network.

    Args:
        name: The name of the attribute.
        processes: A dictionary with a process for each of the attribute's values. Text such as "1"
            also matches the number 1.
        of: Whose attribute it is. That is "edge", or "source" or "target" for the node at that end
            of the edge. With `NodeProcess` a clock belongs to the target.
        default: The process for any other value. With None, another value is an error.

    Examples:
        Ann speaks to her family daily, and to a colleague weekly.

        >>> import rtbcm as rt
        >>> import networkx as nx
        >>> graph = nx.DiGraph([("ann", "bo", {"kind": "family"}), ("ann", "cy", {"kind": "work"})])
        >>> process = rt.ByAttribute("kind", {"family": rt.Dirac(1), "work": rt.Dirac(7)})
        >>> model = rt.OpinionModel(network=graph, process=process, record_events=True)
        >>> model.advance_to(14)
        >>> model.event_log()["target"].value_counts().to_dict()
        {'bo': 14, 'cy': 2}
    """

    name: str
    processes: Mapping[Hashable, Any]
    of: str = "edge"
    default: Any = None

    def __post_init__(self) -> None:
        checks.instance("name", self.name, str, "'group'")
        checks.instance("processes", self.processes, Mapping, "{'fast': Dirac(1)}")
        checks.choice("of", self.of, ["edge", "source", "target"])
        self._store(processes=dict(self.processes))


def varies(process: object) -> bool:
    return isinstance(unwrapped(process)[0], Mapping | EdgeRates | ByAttribute)
