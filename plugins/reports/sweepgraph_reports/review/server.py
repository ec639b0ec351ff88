"""The review page's server. It answers only on this computer, and only to its token."""

import logging
import secrets
import sys
import threading
import time
from collections.abc import Callable
from importlib import resources
from typing import Annotated, Any

import flask
import pydantic
import sweepgraph
from sweepgraph import InputError, SweepgraphError

from ..corrections.verdict import Opinion
from ..page import fill
from .desk import ChangedError, Desk

# Seconds without a correction after which the tables are written, and then the pages.
_TABLES_AFTER = 0.4
_PAGES_AFTER = 20.0
# Seconds until a table that could not be written is tried again.
_AGAIN_AFTER = 1.0
_Number = Annotated[float, pydantic.Field(allow_inf_nan=False)]


class _Threshold(pydantic.BaseModel):
    threshold: _Number | None
    excluded: bool = False
    reason: str = pydantic.Field("", max_length=2000, pattern=r"^[^\x00]*$")


class _Work(pydantic.BaseModel):
    version: str
    opinion: _Threshold | None
    marks: list[tuple[str, _Number, _Number | None]]


class _Mark(pydantic.BaseModel):
    level: _Number
    latency: _Number


class _Renumbering(pydantic.BaseModel):
    by: int = 0
    shift: _Number | None = None


class Publisher(threading.Thread):
    """Writes the tables and pages whenever the reviewer pauses, so that no key waits for them."""

    def __init__(self, desk: Desk) -> None:
        super().__init__(daemon=True)
        self.desk, self._closing = desk, threading.Event()
        self._changed = self._tables = self._pages = 0.0
        if desk.corrections.path.exists():
            self.changed(after=2.0)

    def changed(self, after: float = 0.0) -> None:
        self._changed = time.monotonic() + after

    def run(self) -> None:
        while not self._closing.wait(0.2):
            if self.desk.refresh():
                self.changed()
            changed = self._changed
            if self._tables != changed and time.monotonic() > changed + _TABLES_AFTER:
                self._tables = changed if self._publish(everything=False) else self._tables
            elif self._pages != changed and time.monotonic() > changed + _PAGES_AFTER:
                self._pages = changed if self._publish(everything=True) else self._pages

    def _publish(self, everything: bool) -> bool:
        before = self.desk.behind
        if self.desk.publish(everything):
            return True
        if self.desk.behind != before:
            logging.getLogger("sweepgraph").warning(self.desk.behind)
        self._closing.wait(_AGAIN_AFTER)
        return False

    def close(self) -> None:
        """Write what is still due."""
        self._closing.set()
        self.join()
        if self.desk.refresh() or self._pages != self._changed:
            print("Bringing the tables and reports up to date ...", file=sys.stderr)
            if not self.desk.publish(everything=True):
                raise InputError(f"{self.desk.behind} Then run the review or the study again.")


def make_app(
    desk: Desk, token: str, reviewer: str, blind: bool, changed: Callable[[], None]
) -> flask.Flask:
    """The page and its requests. With ``blind``, the page cannot leave blind mode."""
    app = flask.Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = 2**20
    request, nonce = flask.request, secrets.token_urlsafe(16)

    def answer(content: Any, status: int = 200) -> tuple[flask.Response, int]:
        return flask.jsonify(sweepgraph.plain(content)), status

    def who() -> tuple[str, bool]:
        name = "".join(filter(str.isprintable, request.args.get("reviewer", reviewer)))
        return " ".join(name.split())[:100], blind or request.args.get("blind") == "true"

    def known(index: int) -> int:
        return index if index < len(desk.series) else flask.abort(404)

    @app.before_request
    def admit() -> Any:
        # Another site can point its own name at this computer, or post a form to it.
        local = request.host.partition(":")[0] in ("127.0.0.1", "localhost")
        own = request.headers.get("Origin", f"http://{request.host}") == f"http://{request.host}"
        given = request.args.get("token") if request.path == "/" else request.headers.get("X-Token")
        if not (local and own and secrets.compare_digest((given or "").encode(), token.encode())):
            return "Open the address that 'sweepgraph review' printed.\n", 403
        return None

    @app.after_request
    def protect(response: flask.Response) -> flask.Response:
        response.headers["Content-Security-Policy"] = (
            f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; "
            "connect-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'"
        )
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["Cache-Control"] = "no-store"
        return response

    @app.errorhandler(ChangedError)
    def conflict(error: Exception) -> Any:
        return answer({"error": "This series was changed elsewhere, and is shown anew."}, 409)

    @app.errorhandler(SweepgraphError)
    @app.errorhandler(OSError)
    @app.errorhandler(pydantic.ValidationError)
    def failure(error: Exception) -> Any:
        return answer({"error": str(error)}, 400)

    @app.get("/")
    def page() -> str:
        own = resources.files(__package__)
        script = "\n".join(
            (own / name).read_text("utf-8") for name in ("waterfall.js", "growth.js", "page.js")
        )
        style = (own / "page.css").read_text("utf-8")
        return fill(
            "review.html", script=script, style=style, nonce=nonce, reviewer=reviewer, blind=blind
        )

    @app.get("/series")
    def overview() -> Any:
        if desk.refresh():
            changed()
        return answer(desk.overview(*who()))

    @app.get("/tables")
    def tables() -> Any:
        return answer({"behind": desk.behind})

    @app.get("/series/<int:index>")
    def view(index: int) -> Any:
        return answer(desk.view(known(index), *who()))

    @app.post("/series/<int:index>")
    def save(index: int) -> Any:
        work, (name, hidden) = _Work.model_validate(request.get_json()), who()
        opinion = None
        if said := work.opinion:
            opinion = Opinion(name, said.threshold, said.excluded, " ".join(said.reason.split()))
        marks = {(wave, level): latency for wave, level, latency in work.marks}
        saved = desk.save(known(index), name, hidden, work.version, opinion, marks)
        changed()
        return answer(saved)

    @app.post("/series/<int:index>/follow")
    def follow(index: int) -> Any:
        mark = _Mark.model_validate(request.get_json())
        return answer(desk.follow(known(index), mark.level, mark.latency))

    @app.post("/series/<int:index>/renumber")
    def renumber(index: int) -> Any:
        asked = _Renumbering.model_validate(request.get_json())
        return answer(desk.renumber(known(index), who()[0], asked.by, asked.shift))

    @app.get("/series/<int:index>/alike")
    def alike(index: int) -> Any:
        name, hidden = who()
        return answer({"series": []} if hidden else desk.alike(known(index), name))

    return app
