"""Parameters and paths as the named, labelled arrays that PyMC and ArviZ use."""

from dataclasses import dataclass
from typing import Any

from bayesvol._data.roles import INPUT_ROLES
from bayesvol._graph.specification import Specification, group_of
from bayesvol._graph.trace import Trace


@dataclass(frozen=True)
class Group:
    """One variable, such as ``alpha`` over the lags 1 and 2. A scalar has no dimension."""

    name: str
    columns: list[int]
    dimension: str | None
    labels: list[Any]


def labelled_groups(names: list[str]) -> list[Group]:
    """Groups whose entries ArviZ prints under the parameters' own names, as in ``alpha[1]``."""
    members: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        members.setdefault(group_of(name), []).append(column)
    groups = []
    for group, columns in members.items():
        labels: list[Any] = [names[column][len(group) + 1 : -1] for column in columns]
        # NetCDF, and so PyMC, keeps the slash for paths.
        name, dimension = group.replace("/", "_"), None
        if group.endswith(INPUT_ROLES):
            dimension = f"{name}_column"
        elif names[columns[0]] != group:
            dimension = f"{name}_lag"
            labels = [int(label) if label.isdigit() else label for label in labels]
        groups.append(Group(name, columns, dimension, labels))
    return groups


def output_dimensions(
    spec: Specification, trace: Trace
) -> tuple[dict[str, tuple[str, ...]], dict[str, list[Any]]]:
    """The dimensions of each output apart from time, and their labels."""
    labels = spec.dimensions
    return {
        name: tuple(labels)[: output.ndim] for name, output in trace.step.outputs.items()
    }, labels
