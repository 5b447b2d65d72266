"""The stored forms of models, components and priors: a name, and the arguments to make it."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Protocol

from bayesvol._components import spec_text  # noqa: F401 (registers every component)
from bayesvol._components.component import Component, is_ours
from bayesvol._components.population import Population
from bayesvol._components.priors import Prior
from bayesvol._errors import SpecError, unknown
from bayesvol._graph.specification import Specification
from bayesvol._storage.codec import Form


class StoredModel(Protocol):
    _spec: Specification

    def _arguments(self) -> dict[str, Any]: ...


def model_form(classes: Mapping[str, type[StoredModel]]) -> Form:
    """A subclass is stored as the nearest of the ``classes`` that it inherits from."""

    def parts(model: StoredModel) -> dict[str, Any]:
        kind = next(x for x in type(model).__mro__ if x in classes.values())
        return {"name": kind.__name__, "arguments": model._arguments()}

    def build(name: str, arguments: dict[str, Any]) -> StoredModel:
        if name not in classes:
            raise unknown("kind of model", name, classes)
        return classes[name](**arguments)

    return Form("model", tuple(classes.values()), parts, build)


def _find(name: str, is_built_in: bool) -> type[Component] | None:
    """A built-in and a user's class may share a name, and neither may open the other's fits."""
    kind = Component._built_in.get(name) if is_built_in else Component._kinds().get(name)
    return kind if kind and is_ours(kind) == is_built_in else None


def _component_parts(component: Any) -> dict[str, Any]:
    kind, name = type(component), component._spec_name
    known = _find(name, is_ours(kind))
    if known is None or known.__qualname__ != kind.__qualname__:
        raise SpecError(
            f"Cannot save {kind.__name__}, as the name {name!r} would not find it again. Give it a "
            f"name of its own, as in: class {kind.__name__}(..., name='my_{name}')."
        )
    names = (
        [field.name for field in dataclasses.fields(component) if field.init]
        if dataclasses.is_dataclass(component)
        else vars(component)
    )
    return {
        "name": name,
        "arguments": {key: getattr(component, key) for key in names},
        "user_class": None if is_ours(kind) else f"{kind.__module__}.{kind.__qualname__}",
    }


def _component(name: str, arguments: dict[str, Any], user_class: str | None) -> Component:
    kind = _find(name, user_class is None)
    if kind is None:
        raise SpecError(
            f"This fit uses the class {user_class!r}, which is not part of bayesvol. Import or "
            "define that class, then load the fit again."
            if user_class
            else f"This fit uses the component {name!r} of a later version. Upgrade bayesvol."
        )
    try:
        return kind(**arguments)
    except TypeError as error:
        raise SpecError(
            f"{kind.__name__} cannot be made from its saved settings {arguments!r} ({error}). "
            "Its constructor must take each attribute by name, as a dataclass does."
        ) from error


FORMS = (
    Form("component", Component, _component_parts, _component),
    Form(
        "prior",
        Prior,
        lambda x: {"distribution": x.distribution, "settings": x.settings},
        lambda distribution, settings: Prior(distribution, **settings),
    ),
    Form("population", Population, vars, Population),
)
