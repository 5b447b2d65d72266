"""What a model is, apart from the verbs that make its fits."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from bayesvol._components.component import Component, is_ours
from bayesvol._graph.specification import Priors, Specification
from bayesvol._habits import spellings
from bayesvol._habits.hints import Helpful
from bayesvol._inference.estimate import Estimate
from bayesvol._views.summary import describe_model


class ModelDefinition(Helpful, ABC):
    """A model: immutable, and independent of any data."""

    _spec: Specification
    _spellings = spellings.MODEL
    # The public models by name, which is how a saved fit refers to them.
    _classes: ClassVar[dict[str, type["ModelDefinition"]]] = {}

    def __init_subclass__(cls, *, stored: bool = False, **options: Any) -> None:
        super().__init_subclass__(**options)
        if stored:
            ModelDefinition._classes[cls.__name__] = cls

    @property
    def name(self) -> str:
        """The model's short name, such as ``"garch(1,1)-t"``."""
        return self._spec.name

    @property
    def priors(self) -> Priors:
        """The priors that were given. Printing the model shows the defaults too."""
        priors = self._spec.priors
        return priors if isinstance(priors, str) else dict(priors)

    @property
    def fixed(self) -> dict[str, float]:
        """The values of the parameters that are not estimated, by name."""
        return dict(self._spec.fixed)

    def __repr__(self) -> str:
        return describe_model(self._spec, f"{type(self).__name__} {self.name}")

    def __setattr__(self, name: str, value: object) -> None:
        # arch's models are put together like this. Here the part would be silently ignored.
        if isinstance(value, Component) and is_ours(type(self)) and not name.startswith("_"):
            raise AttributeError(
                f"A model cannot be changed, so {name!r} cannot be set. Make a new one, as in "
                "bv.Model(bv.EGARCH(), bv.StudentT())."
            )
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._arguments() == other._arguments()  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash(self.name)

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """The keyword arguments that would make this model again."""

    def _simulation_arguments(self, estimate: Estimate | None) -> dict[str, Any]:
        """What ``simulate`` needs beside the parameters, from a fit if there is one."""
        return {}
