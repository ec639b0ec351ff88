"""Finding plugins, and the registry of what they offer."""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pluggy

from .errors import suggest

if TYPE_CHECKING:
    import typer

    from .component import Component

C = TypeVar("C", bound="Component")
GROUP = "sweepgraph"
hookimpl = pluggy.HookimplMarker(GROUP)
_hookspec = pluggy.HookspecMarker(GROUP)


class Hooks:
    """The hooks that a plugin can implement, each marked with ``@sweepgraph.hookimpl``."""

    @_hookspec
    def register(self, registry: Registry) -> None:
        """Add nodes, other components and graphs."""

    @_hookspec
    def register_commands(self, app: typer.Typer) -> None:
        """Add commands. This runs for every ``--help``, so import nothing heavy."""


class Plugins:
    """The plugins of the entry point group ``sweepgraph``. One that fails harms no other."""

    def __init__(self) -> None:
        self.versions: dict[str, str] = {}
        self.problems: dict[str, list[str]] = {}
        self.manager = pluggy.PluginManager(GROUP)
        self.manager.add_hookspecs(Hooks)
        # The built-in plugins come first, so that a stranger cannot take over their names.
        points = [(p.dist.name if p.dist else "", p) for p in metadata.entry_points(group=GROUP)]
        for package, point in sorted(points, key=lambda p: (p[0] != GROUP, p[0], p[1].name)):
            name = f"{point.name} ({package})" if point.name in self.versions else point.name
            self.versions[name] = f"{package} {point.dist.version if point.dist else ''}"
            try:
                self._load(name, point.load())
            except (Exception, SystemExit) as error:
                self.complain(name, "failed to load", error)

    def _load(self, name: str, plugin: object) -> None:
        self.manager.register(plugin, name)
        known = [hook for hook in vars(Hooks) if not hook.startswith("_")]
        hooks = [caller.name for caller in self.manager.get_hookcallers(plugin) or ()]
        if not hooks:
            self.complain(name, "has no function marked with @sweepgraph.hookimpl")
        for hook in hooks:
            if hook not in known:
                self.complain(name, f"has an unknown hook '{hook}'. {suggest(hook, known)}")

    def complain(self, plugin: str, text: str, error: BaseException | None = None) -> None:
        """Note a problem of a plugin."""
        cause = f": {type(error).__name__}: {error}" if error else ""
        self.problems.setdefault(plugin, []).append(text + cause)

    def call(self, hook: str, plugin: str, **arguments: Any) -> None:
        """Call one plugin's hook, if it has it."""
        others = [p for name, p in self.manager.list_name_plugin() if name != plugin]
        try:
            self.manager.subset_hook_caller(hook, others)(**arguments)
        except (Exception, SystemExit) as error:
            self.complain(plugin, f"failed in its hook '{hook}'", error)


class Registry:
    """The nodes, other components and graphs on offer, by name."""

    def __init__(self, plugins: Plugins) -> None:
        self.plugins = plugins
        self.graphs: dict[str, Path] = {}
        # Graphs that are only there to be included.
        self.parts: dict[str, Path] = {}
        self.owners: dict[tuple[str, str], str] = {}
        self._components: dict[tuple[str, str], type[Any]] = {}
        self._plugin = GROUP
        # The wheel holds the graphs inside the package; a checkout holds them at its top.
        package = Path(__file__).parent
        inside = package / "graphs"
        self.add_graphs(inside if inside.is_dir() else package.parents[1] / "graphs")
        for self._plugin in plugins.versions:
            plugins.call("register", self._plugin, registry=self)
        self._plugin = "script"

    def add(self, *components: type[Component]) -> None:
        """Register nodes or other components."""
        for component in components:
            for name in component.name, *vars(component).get("former_names", ()):
                key = component.kind, name
                if self._components.get(key) is not component and self._claim(*key):
                    self._components[key] = component

    def scan(self, package: str) -> None:
        """Register every named component that a module, or any module of a package, defines."""
        from .component import Component

        module = importlib.import_module(package)
        for found in vars(module).values():
            own = isinstance(found, type) and found.__module__ == package
            if own and issubclass(found, Component) and "name" in vars(found):
                self.add(found)
        for inner in pkgutil.iter_modules(getattr(module, "__path__", ()), f"{package}."):
            try:
                self.scan(inner.name)
            except Exception as error:
                self.plugins.complain(self._plugin, f"failed to import {inner.name}", error)

    def add_graphs(self, folder: str | Path) -> None:
        """Ship the ``.yaml`` files of a folder as graphs, each named after its file.

        Those in its folder ``parts`` can be included by name, but are not listed to be run.
        """
        for shipped, place in (self.graphs, Path(folder)), (self.parts, Path(folder, "parts")):
            paths = place.iterdir() if shipped is self.graphs or place.is_dir() else ()
            for path in sorted(paths, key=lambda path: path.stem):
                if path.suffix == ".yaml" and self._claim("graph", path.stem):
                    shipped[path.stem] = path

    def all(self, base: type[C]) -> dict[str, type[C]]:
        """The registered subclasses of ``base``, by name."""
        return {c.name: c for c in self._components.values() if issubclass(c, base)}

    def find(self, base: type[C], name: str) -> type[C] | None:
        """The subclass of ``base`` that has this name, or once had it."""
        found = self._components.get((base.kind, name))
        return found if found and issubclass(found, base) else None

    def _claim(self, kind: str, name: str) -> bool:
        if owner := self.owners.get((kind, name)):
            text = f"reuses the {kind} name '{name}', which stays with '{owner}'"
            if self._plugin == "script":
                raise ValueError(f"this {text}")
            self.plugins.complain(self._plugin, text)
            return False
        self.owners[kind, name] = self._plugin
        return True


@cache
def get_plugins() -> Plugins:
    """The installed plugins, loaded once."""
    return Plugins()


@cache
def get_registry() -> Registry:
    """The registry of the installed plugins. A script may ``add`` its own nodes to it."""
    return Registry(get_plugins())
