"""The command ``review``."""

import getpass
import logging
import secrets
import signal
import sys
import tempfile
import threading
from pathlib import Path
from typing import Annotated

import sweepgraph
import typer


def review(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a study.")],
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The port; 0 takes any that is free.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
    reviewer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who reviews; by default your login name.")
    ] = None,
    blind: Annotated[
        bool,
        typer.Option("--blind", help="Hide groups, file names and computed answers throughout."),
    ] = False,
) -> None:
    """Check and correct thresholds and waves in the browser."""
    from waitress.server import create_server

    from .desk import Desk
    from .server import Publisher, make_app

    desk, token = Desk(folder.absolute()), secrets.token_urlsafe(24)
    for text in desk.corrections.problems:
        logging.getLogger("sweepgraph").warning(text)
    publisher = Publisher(desk)
    app = make_app(desk, token, reviewer or _login(), blind, publisher.changed)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        server = create_server(app, host="127.0.0.1", port=port)
    except OSError as error:
        raise sweepgraph.InputError(
            f"cannot listen on port {port}: {error.strerror}. Leave --port out."
        ) from error
    address = f"http://127.0.0.1:{getattr(server, 'effective_port', port)}/?token={token}"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    publisher.start()
    with tempfile.TemporaryDirectory() as private:
        try:
            print(address, flush=True)
            print("Each correction is saved at once. Ctrl-C ends the review.", file=sys.stderr)
            if not no_browser:
                threading.Thread(target=_browse, args=(address, Path(private)), daemon=True).start()
            server.run()
        except KeyboardInterrupt:
            pass
        finally:
            server.close()
            publisher.close()


def _login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "reviewer"


def _browse(address: str, private: Path) -> None:
    """Go by way of a private file, since other users can read a browser's command line."""
    import webbrowser

    (path := private / "review.html").write_text(
        f'<!doctype html><meta http-equiv="refresh" content="0; url={address}">', "utf-8"
    )
    webbrowser.open(path.as_uri())
