"""The nodes of a graph as one row, from its input to its output."""

from typing import Any, NamedTuple

import nir

NEURONS = ("LIF", "CubaLIF", "IF", "LI", "CubaLI")
DENSE = ("Affine", "Linear")
KNOWN = (*NEURONS, *DENSE, "Conv2d", "AvgPool2d", "SumPool2d", "Flatten", "Scale", "Input", "Output")


class Link(NamedTuple):
    name: str
    node: Any
    feedback: Any = None
    """For neurons, the node through which their spikes come back to them."""

    @property
    def kind(self) -> str:
        return type(self.node).__name__

    def refused(self, problem: str) -> ValueError:
        return ValueError(f"the {self.kind} node `{self.name}` {problem}")


def chain(graph: Any, prefix: str = "") -> list[Link]:
    """The links of `graph` and of the graphs within it. The first is its input."""
    links = {name: Link(prefix + name, node) for name, node in graph.nodes.items()}
    for link in links.values():
        if link.kind not in (*KNOWN, "NIRGraph"):
            raise link.refused(f"is of a kind that burn-plasticity lacks; it has {', '.join(KNOWN[:-2])}")
    edges = {(source, target) for source, target in graph.edges}
    for source, target in sorted(edges):
        own = {edge for edge in edges if target in edge}
        if (
            links[source].kind in NEURONS
            and links[target].kind in DENSE
            and own == {(source, target), (target, source)}
        ):
            if links[source].feedback is not None:
                raise links[source].refused("has two loops of feedback; add their weights up")
            links[source], edges = links[source]._replace(feedback=links[target].node), edges - own
    ahead = [name for name, link in links.items() if link.kind == "Input"]
    if len(ahead) != 1:
        raise ValueError(f"the graph has {len(ahead)} inputs, but a network has one")
    row: list[Link] = []
    while ahead:
        link, ahead, sources = (
            links[ahead[0]],
            [to for at, to in edges if at == ahead[0]],
            [at for at, to in edges if to == ahead[0]],
        )
        if len(ahead) > 1 or len(sources) > (link.kind != "Input"):
            raise link.refused(
                "has several connections, but a network is one row of layers, each of which may feed itself"
            )
        row += chain(link.node, f"{link.name}.") if isinstance(link.node, nir.NIRGraph) else [link]
    return row
