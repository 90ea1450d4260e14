"""Options of the generators."""

from dataclasses import dataclass

from commdet_spark.core.errors import InputError
from commdet_spark.core.options import Options, option


@dataclass(frozen=True)
class AgmOptions(Options):
    node_count: int = option(
        1000, "nodes to plant", int, least=2, below=2**31, flags=("-n", "--node-count")
    )
    k: int = option(10, "communities to plant", int, least=1, flags=("-k", "--k"))
    structure: str = option(
        "overlapping", "how they lie", None, words=("disjoint", "overlapping", "nested")
    )
    overlap: float = option(0.2, "share of nodes that are in several", float, least=0, most=1)
    size_exponent: float = option(2.0, "of the power law of their sizes", float, least=0, most=10)
    size_ratio: float = option(5.0, "largest size over smallest", float, least=1, most=1e9)
    degree: float = option(20.0, "mean degree to aim at", float, above=0)
    mixing: float = option(0.1, "share of that degree from the background", float, least=0, most=1)
    p: float | None = option(
        None, "every community's edge probability, in place of --degree", float, least=0, most=1
    )
    epsilon: float | None = option(
        None, "the background probability, in place of --mixing", float, least=0, most=1
    )
    memberships: int = option(2, "communities of a node that is in several", int, least=2, most=100)


@dataclass(frozen=True)
class CodaGraphOptions(AgmOptions):
    two_mode_share: float = option(
        0.5, "share of the communities that are two-mode", float, least=0, most=1
    )
    receiver_share: float = option(
        0.3, "share of a two-mode community's members that receive", float, above=0, below=1
    )


@dataclass(frozen=True)
class CesnaGraphOptions(AgmOptions):
    attribute_count: int = option(100, "different attributes", int, least=1, below=2**31)
    telling: int = option(3, "attributes that belong to each community", int, least=0)
    signal: float = option(0.6, "chance that a member has each of those", float, least=0, most=1)
    noise: float = option(3.0, "random attributes for each node, on average", float, least=0)


@dataclass(frozen=True)
class LfrOptions(Options):
    node_count: int = AgmOptions.borrow("node_count")
    degree: float = option(20.0, "mean degree", float, least=1)
    max_degree: int = option(50, "greatest degree", int, least=1)
    degree_exponent: float = option(2.0, "of the power law of the degrees", float, least=0, most=10)
    mixing: float = option(
        0.2, "share of a node's edges that leave its communities", float, least=0, most=1
    )
    min_size: int = option(20, "least size of a community", int, least=2)
    max_size: int = option(100, "greatest size of a community", int, least=2)
    size_exponent: float = option(1.0, "of the power law of their sizes", float, least=0, most=10)
    overlap: float = AgmOptions.borrow("overlap")
    memberships: int = AgmOptions.borrow("memberships")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.degree <= self.max_degree < self.node_count:
            raise InputError("max_degree must be at least degree, and below the number of nodes.")
        if not self.min_size <= self.max_size <= self.node_count:
            raise InputError("max_size must be at least min_size, and at most the number of nodes.")


@dataclass(frozen=True)
class ConfigurationOptions(Options):
    pass


@dataclass(frozen=True)
class RmatOptions(Options):
    scale: int = option(16, "there are 2 to this power node numbers", int, least=1, most=30)
    edge_factor: float = option(16.0, "edges drawn for each of them", float, above=0)
    a: float = option(0.57, "chance of the first quadrant", float, least=0, most=1)
    b: float = option(0.19, "chance of the second", float, least=0, most=1)
    c: float = option(0.19, "chance of the third", float, least=0, most=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.a + self.b + self.c > 1 + 1e-9:
            raise InputError("a, b and c add up to more than 1.")
