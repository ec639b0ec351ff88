"""Writes the reference pages from the code: nodes, graphs, commands and the Python API."""

import ast
import importlib
import inspect
import re
from pathlib import Path

import sweepgraph
import typer
from sweepgraph.cli import make_app
from sweepgraph.reference import flow, parameter_rows

PLUGINS = "stimuli", "formats", "devices", "transforms", "features", "detectors", "reports"
FIRST = {
    "To analyse": {
        "sweepgraph": "run Result Outcome Threshold Condition Sweeps Signal Event load_graph fit",
        "sweepgraph_reports": "run_cohort evaluate",
    },
    "To write a plugin": {
        "sweepgraph": "node Node PerSweep Decision Objection LevelSeries Source Protocol Agenda",
        "sweepgraph.testing": "check_node",
        "sweepgraph_detectors": "Statistic",
        "sweepgraph_formats": "Reader",
        "sweepgraph_devices": "Device",
        "sweepgraph_reports": "Plot",
    },
}
NOTICE = "<!-- Generated from the code by `make reference`. -->"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(c.replace('|', '&#124;') for c in row)} |" for row in lines)


def prose(docstring):
    """A docstring as Markdown, with its Args and Attributes as lists."""
    text = inspect.cleandoc(docstring or "").replace("``", "`")
    text = re.sub(r"^(Args|Attributes|Returns|Raises):\n", r"\1:\n\n", text, flags=re.M)
    return re.sub(r"^    (\*{0,2}\w+): ", r"- `\1`: ", text, flags=re.M)


def links(names):
    return ", ".join(f"[{name}](#{name})" for name in names)


def nodes():
    yield "# Nodes"
    yield (
        "`sweepgraph nodes NAME` prints the same, also for your plugins. Values are in volts,\n"
        "seconds and hertz; a graph file may also write `15 uV`, `5 ms` or `1.5 kHz`."
    )
    registry = sweepgraph.get_registry()
    components = registry.all(sweepgraph.Node) | registry.all(sweepgraph.Protocol)
    for plugin in PLUGINS:
        own = sorted(n for n, c in components.items() if registry.owners[c.kind, n] == plugin)
        yield from (f"## {plugin.title()}", links(own)) if own else ()
        for name in own:
            component = components[name]
            ports = flow(component) if issubclass(component, sweepgraph.Node) else "a protocol"
            yield from (f"### {name}", f"*{ports.replace('->', '→')}*", prose(component.__doc__))
            if rows := [(f"`{n}`", f"`{d}`", about) for n, d, about in parameter_rows(component)]:
                yield table(["Parameter", "Default", "Description"], rows)


def graphs():
    yield "# Graphs"
    yield (
        "Change a parameter with `--set NAME=VALUE`. `sweepgraph graphs NAME` prints a graph's\n"
        "whole file. Without an input, a graph runs on the [simulated subject](../simulator.md)."
    )
    registry = sweepgraph.get_registry()
    for title, files in ("Tests", registry.graphs), ("Parts to include", registry.parts):
        yield from (f"## {title}", links(sorted(files)))
        for name, path in sorted(files.items()):
            text = path.read_text("utf-8")
            about = re.search(r"^description:(?: >-)?(.*(?:\n .*)*)", text, re.M)[1]
            params = re.search(r"^params:.*(?:\n .*)*", text, re.M)[0]
            yield from (f"### {name}", " ".join(about.split()), f"```yaml\n{params}\n```")


def commands():
    yield "# Commands"
    yield "`sweepgraph COMMAND --help` prints the same. `--debug` adds tracebacks to any command."
    found = typer.main.get_command(make_app()).commands
    yield links(sorted(found))
    for name, command in sorted(found.items()):
        words, rows = ["sweepgraph", name], []
        for param in command.params:
            value = "" if getattr(param, "is_flag", False) else param.metavar or param.name.upper()
            if not (option := param.opts[0] if param.opts[0].startswith("-") else ""):
                words.append(value)
            if about := getattr(param, "help", None):
                rows.append((f"`{f'{option} {value}'.strip()}`", about))
        yield from (f"## {name}", prose(command.help), f"```text\n{' '.join(words)}\n```")
        yield from [table(["Argument", "Meaning"], rows)] if rows else ()


def signature(name, function):
    """Names and defaults; the types are in the docstrings and the source."""
    shown = [
        p.replace(annotation=p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.name not in ("self", "cls")
    ]
    return re.sub(r"=<[^>]*>", "=...", f"{name}{inspect.Signature(shown)}")


def members(cls):
    for name, member in vars(cls).items():
        function = getattr(member, "__func__", member)
        if name.startswith("_") or not isinstance(getattr(function, "__doc__", None), str):
            continue
        about = " ".join(prose(function.__doc__).split("\n\n")[0].split())
        if inspect.isfunction(function):
            yield f"`{signature(name, function)}`", about
        elif isinstance(member, property):
            yield f"`{name}`", about


def public(module):
    if not (stub := Path(module.__file__).with_suffix(".pyi")).exists():
        return module.__all__
    imports = ast.parse(stub.read_text("utf-8")).body
    return [alias.asname for line in imports for alias in line.names if line.module != "_moved"]


def described(name, thing):
    if inspect.isclass(thing):
        yield from (f"### {name}", prose(thing.__doc__))
        rows = list(members(thing))
        yield from [table(["Member", "Meaning"], rows)] if rows else ()
    else:
        yield from (f"### {name}", f"`{signature(name, thing)}`", prose(thing.__doc__))


def api():
    yield "# Python API"
    yield "These names keep working in every later release. Most programs need only the first ones."
    for title, packages in FIRST.items():
        yield f"## {title}"
        for package, names in packages.items():
            yield f"From `{package}`:"
            for name in names.split():
                yield from described(name, getattr(importlib.import_module(package), name))
    for package in "sweepgraph", "sweepgraph.testing", *(f"sweepgraph_{p}" for p in PLUGINS):
        yield f"## The rest of {package}"
        module, others = importlib.import_module(package), []
        shown = " ".join(packages.get(package, "") for packages in FIRST.values()).split()
        for name in sorted({*public(module)} - {*shown}, key=lambda name: (name.lower(), name)):
            thing = getattr(module, name)
            own = getattr(thing, "__module__", "").startswith("sweepgraph")
            if own and (inspect.isclass(thing) or inspect.isroutine(inspect.unwrap(thing))):
                yield from described(name, thing)
            else:
                others.append(f"`{name}`")
        yield from [f"Also constants, types and modules: {', '.join(others)}."] if others else ()


PAGES = {
    "nodes.md": nodes,
    "reference/graphs.md": graphs,
    "reference/commands.md": commands,
    "reference/api.md": api,
}


def page(name):
    return "\n\n".join([NOTICE, *filter(None, PAGES[name]())]) + "\n"


if __name__ == "__main__":
    for name in PAGES:
        (Path(__file__).parents[1] / name).write_text(page(name), "utf-8")
