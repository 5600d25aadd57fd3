"""`rtbcm serve`."""

import errno
import ipaddress
import os
import socket
import threading
import webbrowser
from pathlib import Path
from typing import Any

from rtbcm.cli.output import say, warn
from rtbcm.experiments.imports import Imports
from rtbcm.viz.page.extra import require_extra
from rtbcm.viz.page.run import Run
from rtbcm.viz.page.source import load_source

# Solara reads these as it is imported. In production it makes no check of its version.
SOLARA_SETTINGS = {
    "SOLARA_APP": "rtbcm.viz.page.app",
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_TITLE": "rtbcm",
}


def serve(
    scenario: str | None,
    overrides: dict[str, Any],
    imports: list[Path],
    host: str,
    port: int,
    open_browser: bool,
) -> None:
    require_extra()
    with _listen(host, port) as listener:
        source = load_source(scenario, overrides, Imports(imports))
        # A bad scenario is refused here, and the kernels are ready before the first click.
        trial = Run(source, source.settings)
        if trial.problem:
            raise ValueError(trial.problem)
        trial.step()
        del trial

        os.environ.update(SOLARA_SETTINGS)
        import uvicorn
        from solara.server.starlette import app as application

        from rtbcm.viz.page import app

        app.served = source
        address = ipaddress.ip_address(listener.getsockname()[0])
        name = f"[{address}]" if address.version == 6 else str(address)
        url = (
            f"http://{'localhost' if address.is_unspecified else name}:{listener.getsockname()[1]}"
        )
        for note in source.notes:
            say(note)
        if not address.is_loopback:
            warn(f"The page has no password: anyone who can reach {host} can use it.")
        say(f"The page is at {url} (Ctrl-C stops it).")
        if open_browser:
            # The request waits at the socket until the server takes it up.
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        config = uvicorn.Config(application, log_level="warning", timeout_graceful_shutdown=2)
        uvicorn.Server(config).run(sockets=[listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise OSError(
                f"Port {port} is in use. Choose another with --port, or any free one with --port 0."
            ) from None
        raise OSError(
            f"Cannot listen on {host!r}, port {port}: {error.strerror}. "
            "Give --host an address of this machine, and --port a number above 1023."
        ) from None
