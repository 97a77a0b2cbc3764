import json
import os
import shutil
import socket
import subprocess

import pytest

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
QUIET += " --disable-component-update --disable-sync --enable-logging=stderr"

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")


def visit(page, folder):
    """The page as the browser built it, what it logged, and what it asked for."""
    log = folder / "network.json"
    flags = [*QUIET.split(), f"--user-data-dir={folder / 'profile'}", f"--log-net-log={log}", "--dump-dom"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    # No name resolves, so nothing leaves the machine. A request is logged all the same.
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND"]
    done = subprocess.run([CHROMIUM, *flags, page.as_uri()], capture_output=True, encoding="utf-8", timeout=120)
    assert done.returncode == 0, done.stderr
    events = (event.get("params", {}) for event in json.loads(log.read_text(encoding="utf-8"))["events"])
    # A file's requests have an opaque origin. The browser's own have none, or one of their own.
    requests = [event["url"] for event in events if event.get("initiator") in ("null", "file://")]
    return done.stdout, [line for line in done.stderr.splitlines() if "CONSOLE" in line], requests


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "language", "figures"), [("named", "zh", 7), ("grid", "en", 10)])
def test_the_report_opens_with_no_error_and_no_request(result_of, tmp_path, kind, language, figures):
    result_of(kind).report(tmp_path / "report.html", language)
    page, errors, requests = visit(tmp_path / "report.html", tmp_path)
    assert (errors, requests) == ([], [])
    assert page.count("<svg") == page.count("<figcaption>") >= figures


@pytest.mark.slow
def test_the_visit_would_notice_an_error_and_a_request(tmp_path):
    # The port is held by this test, which does not listen on it.
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{held.getsockname()[1]}/a.png"
        (tmp_path / "bad.html").write_text(f'<img src="{address}"><svg><path d="M x"/></svg>')
        _, errors, requests = visit(tmp_path / "bad.html", tmp_path)
    assert len(errors) == 1
    assert set(requests) == {address}
