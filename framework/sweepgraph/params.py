"""Parameter values: references to graph parameters, and validation with clear errors."""

import copy
import re
import reprlib
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import pydantic

from .component import Component
from .errors import GraphError, InputError, suggest

C = TypeVar("C", bound=Component)
_REFERENCE = re.compile(r"\$\{\s*([^}]*?)\s*\}")
_ENTRY = re.compile(r"(\w+)\[(\w+)\]\.(\w+)")
_MAX_TEXT = 100_000


@dataclass(frozen=True)
class Setting:
    """A value and the place where the user wrote it; ``named`` if its key stands elsewhere."""

    value: Any
    where: str
    named: str | None = None


def substitute(setting: Setting, params: Mapping[str, Setting], used: set[str]) -> Setting:
    """Fill in each ``${name}``. A reference that stands alone keeps its value's type.

    ``${table[choice].key}`` picks from the row of ``table`` that the parameter ``choice`` names.
    """

    def pick(table: str, choice: str, key: str) -> Setting:
        found, chosen = lookup(table), lookup(choice)
        value = found.value
        for step, where in (chosen.value, chosen.where), (key, setting.where):
            keys = list(value) if isinstance(value, Mapping) else []
            if step not in keys:
                raise GraphError(f"{where}: '{table}' has no entry {step!r}. {suggest(step, keys)}")
            value = value[step]
        return Setting(value, found.where)

    def lookup(name: str) -> Setting:
        if entry := _ENTRY.fullmatch(name):
            return pick(*entry.groups())
        if name not in params:
            hint = suggest(name, params) if params else "Add it under 'params'."
            raise GraphError(f"{setting.where}: the graph has no parameter '{name}'. {hint}")
        used.add(name)
        return params[name]

    def fill(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: fill(item) for key, item in value.items()}
        if isinstance(value, list):
            return [fill(item) for item in value]
        if not isinstance(value, str):
            return value
        if whole := _REFERENCE.fullmatch(value):
            return lookup(whole[1]).value
        return _REFERENCE.sub(lambda match: str(lookup(match[1]).value), value)

    if isinstance(setting.value, str) and (whole := _REFERENCE.fullmatch(setting.value)):
        return replace(lookup(whole[1]), named=setting.where)
    filled = fill(setting.value)
    _check_size(filled, setting.where)
    return Setting(filled, setting.where)


def _check_size(value: Any, where: str) -> None:
    """References that refer to references can grow as fast as YAML aliases."""
    size, stack = 0, [value]
    while stack:
        item = stack.pop()
        size += len(item) if isinstance(item, str) else 1
        if size > _MAX_TEXT:
            raise GraphError(f"{where}: the value expands to more than {_MAX_TEXT:,} items")
        if isinstance(item, Mapping | list):
            stack.extend(item.values() if isinstance(item, Mapping) else item)


def override(settings: dict[str, Setting], key: str, new: Setting) -> None:
    """Apply a setting. The key ``a.b`` changes the entry ``b`` within the parameter ``a``."""
    name, *inner = key.split(".")
    if not inner:
        settings[name] = new
        return
    holder = {name: copy.deepcopy(settings[name].value) if name in settings else None}
    part: Any = holder
    for step in (name, *inner[:-1]):
        if part.get(step) is None:
            part[step] = {}
        if not isinstance(part := part[step], dict):
            raise GraphError(f"{new.where}: '{step}' has no entries of its own: set it whole")
    part[inner[-1]] = new.value
    settings[name] = Setting(holder[name], new.where)


def build(cls: type[C], params: Mapping[str, Any]) -> C:
    """``cls(**params)``, but a mistake raises a GraphError that suggests a remedy."""
    return validate(cls, params, f"'{cls.name}'", lambda name: "")


def validate(cls: type[C], params: Mapping[str, Any], label: str, at: Callable[[Any], str]) -> C:
    """Build a component. ``at`` gives the start of a message about a parameter, or about None."""
    try:
        return cls(**params)
    except pydantic.ValidationError as error:
        found = min(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        name = found["loc"][0] if found["loc"] else None
        # A node's own check may validate another component, whose parameters are not these.
        model = cls.parameters() if error.title == cls.__name__ else None
        raise GraphError(f"{at(name)}{label} {_explain(found, model)}") from None
    except (ValueError, GraphError, InputError) as error:
        raise GraphError(f"{at(None)}{label}: {error}") from None


def _explain(error: Any, model: type[pydantic.BaseModel] | None) -> str:
    name, *inner = error["loc"] or ("",)
    fields = model.model_fields if model else {}
    field = fields.get(name)
    about = f" ({name}: {field.description})" if field and field.description else ""
    if error["type"] == "extra_forbidden":
        if inner and field:
            keys = _keys(field.annotation)
            return f"has no entry '{inner[-1]}' in '{name}'. {suggest(inner[-1], keys)}"
        return f"has no parameter '{name}'. {suggest(name, fields) if model else ''}"
    if error["type"] == "missing" and not inner:
        return f"needs the parameter '{name}'. Add it under 'params'.{about}"
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    cause = cause.replace("Tuple", "the list").replace("tuple", "list")
    if error["type"] == "missing":
        cause = f"entry {inner[-1] + 1 if isinstance(inner[-1], int) else inner[-1]!r} is missing"
    if error["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", cause)
        if (hint := suggest(error["input"], choices)).startswith("Did"):
            about = f" {hint}"
    return f"cannot take {reprlib.repr(error['input'])} for '{name}': {cause}.{about}"


def _keys(annotation: Any) -> list[str]:
    own = list(getattr(annotation, "model_fields", ()))
    return own + [key for inner in typing.get_args(annotation) for key in _keys(inner)]
