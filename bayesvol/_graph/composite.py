"""What models made of several univariate ones share: each part's names get its prefix."""

from abc import abstractmethod
from collections.abc import Hashable
from typing import Literal

from bayesvol._components.priors import Prior
from bayesvol._graph.specification import Specification, look_up
from bayesvol._graph.univariate import Univariate


class Composite(Specification):
    """Settings given for the whole model override those that a part was built with."""

    @property
    @abstractmethod
    def parts(self) -> dict[str, Univariate]:
        """The parts by prefix, such as ``"regime1."``."""

    @abstractmethod
    def owner(self, name: str) -> tuple[Univariate, str] | None:
        """The part whose settings cover a parameter, and the name that it has there."""

    @property
    def unscored(self) -> int:
        return max((part.unscored for part in self.parts.values()), default=0)

    @property
    def has_memory(self) -> bool:
        return any(part.has_memory for part in self.parts.values())

    @property
    def has_jumps(self) -> bool:
        return any(part.has_jumps for part in self.parts.values())

    def prior_for(self, name: str) -> Prior | Literal["default", "flat"]:
        own, owner = super().prior_for(name), self.owner(name)
        return owner[0].prior_for(owner[1]) if own == "default" and owner else own

    def fixed_value(self, name: str) -> float | None:
        own, owner = look_up(self.fixed, name), self.owner(name)
        return owner[0].fixed_value(owner[1]) if own is None and owner else own

    @property
    def choices(self) -> Hashable:
        return super().choices, tuple(part.choices for part in self.parts.values())
