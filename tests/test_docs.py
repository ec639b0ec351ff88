"""The manual's examples run, its links lead somewhere, and its reference is up to date.

Each page runs from top to bottom in an empty folder, with no reference data beside it. A comment
before a block says what else to do with it: ``skip``, ``file: PATH`` or ``append: PATH``, or
``output`` for lines that the block before must have printed. A YAML block that starts with
``# NAME.yaml`` is written to that file and checked. One marked ``device: GRAPH`` is checked as
parameters of the device in the tutorial on a rig.
"""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import urllib.request
import venv
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import sweepgraph
from ruamel.yaml import YAML
from sweepgraph import registry

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted((ROOT / "docs").rglob("*.md"))
RIG = ROOT / "docs/tutorials/rig.md"
BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n+)?```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
REFERENCE = runpy.run_path(str(ROOT / "docs/scripts/reference.py"))


def examples(page):
    found = BLOCK.findall(page.read_text("utf-8"))
    return [(how, kind, code) for how, kind, code in found if how != "skip"]


def name(page):
    return page.relative_to(ROOT).as_posix()


class Reader:
    """Does what a page says. Plain sweepgraph commands run in this process, to save start-up."""

    def __init__(self, cli, capsys, data=None, programs=None):
        self.cli, self.capsys, self.data, self.programs = cli, capsys, data, programs
        self.names, self.printed = {"__name__": "__main__"}, ""

    def follow(self, page):
        for how, kind, code in examples(page):
            action, _, path = how.partition(": ")
            if action == "output":
                assert words(code) in words(self.printed)
            elif action == "device":
                rig = next(c for _, _, c in examples(RIG) if c.startswith("# rig.yaml"))
                nodes = YAML(typ="safe").load(rig)["nodes"]
                nodes["device"]["params"] |= YAML(typ="safe").load(code)
                sweepgraph.load_graph({"nodes": nodes | {"test": nodes["test"] | {"type": path}}})
            elif path:
                with Path(path).open("w" if action == "file" else "a", encoding="utf-8") as file:
                    file.write(code)
            elif kind == "python":
                self.capsys.readouterr()
                exec(code, self.names)
                self.printed = self.capsys.readouterr().out
            elif kind == "sh":
                self.shell(code)
            elif named := re.match(r"# (\S+\.yaml)\n", code):
                Path(named[1]).write_text(code, "utf-8")
                sweepgraph.load_graph(named[1])

    def shell(self, code):
        lines = [x for x in code.replace("\\\n", " ").splitlines() if x.split("#")[0].strip()]
        plain = all(x.startswith("sweepgraph ") and not re.search(r"[>|$;]", x) for x in lines)
        for line in lines if plain else [code]:
            arguments = shlex.split(line, comments=True)[1:]
            if plain and arguments[0] == "example" and self.data:
                shutil.copytree(self.data, arguments[1])
            elif plain and arguments[0] == "review":
                review(arguments)
            elif plain and not self.programs:
                ran = self.cli(*arguments)
                assert ran.code == 0, f"{line}\n{ran.err}"
                self.printed = ran.out
            else:
                need_unix()
                path = f"{self.programs or Path(sys.executable).parent}:{os.environ['PATH']}"
                env = os.environ | {"PATH": path}
                self.printed = subprocess.check_output(["bash", "-ec", line], env=env, text=True)


def need_unix():
    if os.name != "posix":
        pytest.skip("the rest of this page needs a Unix shell")


def words(text):
    """Text without its spacing, or the row numbers that pandas prints."""
    return " ".join(re.sub(r"^\d+ +(?=[a-z]\d)", "", text, flags=re.MULTILINE).split())


def review(arguments):
    command = [sys.executable, "-m", "sweepgraph", *arguments, "--no-browser"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with direct.open(server.stdout.readline().strip()) as page:
                assert b"Accept" in page.read()
        finally:
            server.terminate()


def scratch_environment(folder, monkeypatch):
    """The programs of an environment that borrows these packages, and installs only offline."""
    need_unix()
    venv.create(folder)
    site = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    (site / "borrowed.pth").write_text(
        f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})"
    )
    for program in "pip", "pytest", "sweepgraph":
        (folder / "bin" / program).write_text(f'#!/bin/sh\nexec python -m {program} "$@"')
        (folder / "bin" / program).chmod(0o755)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    # To pip, "0" here means that builds are not isolated.
    monkeypatch.setenv("PIP_NO_BUILD_ISOLATION", "0")
    return folder / "bin"


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    subprocess.run([sys.executable, "-m", "sweepgraph", "example", folder], check=True)
    return folder


# The rig's tutorial needs a sound card, and runs with the tests of devices.
@pytest.mark.parametrize("page", [p for p in PAGES if examples(p) and p != RIG], ids=name)
def test_the_examples_run(page, tmp_path, monkeypatch, request, cli, capsys, data):
    (folder := tmp_path / "work").mkdir()
    monkeypatch.chdir(folder)
    request.addfinalizer(registry.get_registry.cache_clear)
    request.addfinalizer(lambda: plt.close("all"))
    installs = any(code.count("pip install") for _, kind, code in examples(page) if kind == "sh")
    programs = scratch_environment(tmp_path / "env", monkeypatch) if installs else None
    Reader(cli, capsys, data, programs).follow(page)


@pytest.mark.parametrize("page", sorted(ROOT.glob("*.md")), ids=name)
def test_links_into_the_manual_lead_somewhere(page):
    """Building the site checks the links within it."""
    text = BLOCK.sub("", page.read_text("utf-8"))
    for path, _, anchor in re.findall(r"\]\((?!http)([^)#]*)(#([^)]*))?\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_no_page_needs_data_that_readers_lack():
    naming = {page.name for page in PAGES if "../shared" in page.read_text("utf-8")}
    assert naming <= {"benchmarks.md"}


@pytest.mark.parametrize("page", REFERENCE["PAGES"])
def test_the_reference_is_up_to_date(page):
    written = (ROOT / "docs" / page).read_text("utf-8")
    assert written == REFERENCE["page"](page), "run 'make reference'"
