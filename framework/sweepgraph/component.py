"""What plugins register: a class with a name and with parameters."""

import copy
import typing
from functools import cache
from typing import Any, ClassVar

import pydantic


class Component:
    """Anything that a plugin registers under a name.

    Each public annotated class attribute is a parameter, validated by pydantic::

        factor: float = Field(1.0, gt=0, description="What the data is multiplied by.")

    A plugin opens a new ``kind`` of component, such as file readers, by subclassing this.
    ``former_names`` lists names under which earlier graphs know it, and which still work.
    """

    kind: ClassVar[str]
    name: ClassVar[str]
    former_names: ClassVar[tuple[str, ...]] = ()

    def __init__(self, **params: Any) -> None:
        self.__dict__.update(self.parameters()(**params))
        self.check()

    @classmethod
    def parameters(cls) -> type[pydantic.BaseModel]:
        """The pydantic model of the parameters."""
        own: type = cls
        return _parameters(own)

    def parameter_values(self, of: "type[Component] | None" = None) -> dict[str, Any]:
        """The value of each parameter, or of those that the base class ``of`` declares."""
        return {name: getattr(self, name) for name in (of or self).parameters().model_fields}

    def check(self) -> None:
        """Raise ValueError if the parameters do not go together. Runs before any data flows."""


@cache
def _parameters(cls: type) -> type[pydantic.BaseModel]:
    fields: dict[str, Any] = {
        name: (hint, copy.copy(getattr(cls, name, ...)))
        for name, hint in typing.get_type_hints(cls, include_extras=True).items()
        if not name.startswith("_") and ClassVar not in (hint, typing.get_origin(hint))
    }
    config = pydantic.ConfigDict(
        extra="forbid", validate_default=True, allow_inf_nan=False, protected_namespaces=()
    )
    return pydantic.create_model(cls.__name__, __config__=config, **fields)
