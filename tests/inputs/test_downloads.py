"""Downloads, from a server on loopback that has made-up files."""

import hashlib
import os
import stat
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

import fastopt
from fastopt.inputs.real import downloads, recipes
from fastopt.inputs.real.catalogue import SOURCES, Source
from fastopt.inputs.real.downloads import RemoteFile

FILES = {
    "/owner/repo/c0ffee/a folder/scores.csv": b"user,service,rating\nann,deli,5\nbob,deli,3\n",
    "/owner/repo/c0ffee/seats.csv": b"service,capacity\ndeli,1\n",
}
SCORES, SEATS = FILES


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = self.path.replace("%20", " ")
        self.server.asked.append(path)
        if self.server.mishaps:
            return self.server.mishaps.pop(0)(self)
        if path not in self.server.files:
            return self.send_error(404)
        self.send_response(200)
        self.send_header("Content-Length", str(len(FILES[path])))
        self.end_headers()
        return self.wfile.write(self.server.files[path])

    def log_message(self, *_):
        pass


@pytest.fixture
def cache(tmp_path, monkeypatch):
    files = [RemoteFile(path[1:], hashlib.sha256(data).hexdigest()) for path, data in FILES.items()]
    monkeypatch.setitem(SOURCES, "wpi-2017", Source(files, recipes.as_they_are, "CC0", "A. Paper"))
    monkeypatch.setenv("FASTOPT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def server(cache, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked = dict(FILES), []
        server.mishaps = []
        monkeypatch.setattr(downloads, "_SECONDS_BEFORE_RETRIES", (0, 0))
        monkeypatch.setenv("FASTOPT_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def files_in(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


def test_the_first_use_downloads_and_gives_credit_and_later_ones_do_neither(server, cli):
    first, second = (cli("compare wpi-2017 --methods random --rounds 2") for _ in range(2))
    assert first.out == second.out
    assert first.out.startswith("wpi-2017: 2 users, 1 services, top 3")
    assert all(words in first.err for words in ("owner/repo", "CC0", "cite A. Paper"))
    assert "CC0" not in second.err
    assert server.asked == list(FILES)


def test_fetch_fills_the_cache_ahead_of_time(server, cache, cli):
    assert cli("fetch wpi-2017").code == 0
    assert files_in(cache) == ["scores.csv", "seats.csv"]
    server.files.clear()
    assert list(fastopt.load("wpi-2017").user_ids) == ["ann", "bob"]


def test_fetch_checks_every_name_first(server, cli):
    outcome = cli("fetch wpi-2017 lunch-hour")
    assert (outcome.code, server.asked) == (2, [])
    assert "'lunch-hour' is not a real instance" in outcome.err


@pytest.mark.parametrize(
    ("served", "cause"),
    [
        (FILES[SCORES][:25], "transfer failed|cut short"),
        (FILES[SCORES].replace(b"5", b"4"), "SHA-256 is not the pinned one"),
        (None, "answered 404"),
    ],
    ids=["cut", "changed", "missing"],
)
def test_a_bad_file_leaves_nothing_and_says_what_to_do(served, cause, server, cache):
    server.files = {} if served is None else {SCORES: served}
    with pytest.raises(fastopt.InputError, match=cause) as caught:
        fastopt.load("wpi-2017")
    cures = (
        "https://raw.githubusercontent.com/owner/repo/",
        str(cache / SCORES[1:]),
        "FASTOPT_MIRROR",
    )
    assert [cure for cure in cures if cure not in str(caught.value)] == []
    assert files_in(cache) == []


def test_a_server_that_is_down(server, cache):
    server.shutdown()
    server.server_close()
    with pytest.raises(fastopt.InputError, match=r"transfer failed.*FASTOPT_MIRROR"):
        fastopt.load("wpi-2017")
    assert files_in(cache) == []


def test_a_damaged_copy_in_the_cache_is_replaced(server, cache):
    fastopt.load("wpi-2017")
    (cache / SEATS[1:]).write_text("service,capacity\ndeli,7\n")
    assert list(fastopt.load("wpi-2017").capacity) == [1]
    assert server.asked == [SCORES, SEATS, SEATS]


@pytest.mark.parametrize("spelled", [str, lambda path: path.as_uri()], ids=["path", "uri"])
def test_the_mirror_may_be_a_folder(spelled, cache, tmp_path, monkeypatch):
    mirror = tmp_path / "my mirror"
    monkeypatch.setenv("FASTOPT_MIRROR", spelled(mirror))
    with pytest.raises(fastopt.InputError, match="No such file"):
        fastopt.load("wpi-2017")
    for path, data in FILES.items():
        (mirror / path[1:]).parent.mkdir(parents=True, exist_ok=True)
        (mirror / path[1:]).write_bytes(data)
    assert fastopt.load("wpi-2017").n_users == 2


def test_listing_downloads_nothing(server, cli):
    real = set(fastopt.instance_names(real=True)) - set(fastopt.instance_names())
    listed = [len(cli(f"instances --json {flag}").json["instances"]) for flag in ("", "--real")]
    assert (real, listed[1] - listed[0], server.asked) == (set(SOURCES), len(SOURCES) - 1, [])


def test_requests_is_imported_without_a_warning_about_chardet():
    subprocess.run([sys.executable, "-W", "error", "-c", "import chardet, requests"], check=True)


def busy(handler):
    handler.send_error(503)


def hang_up(handler):
    handler.close_connection = True


def cut_short(handler):
    handler.send_response(200)
    handler.send_header("Content-Length", "500")
    handler.end_headers()
    handler.wfile.write(b"x" * 400)


@pytest.mark.parametrize("mishap", [busy, hang_up, cut_short, lambda each: each.send_error(429)])
def test_a_passing_failure_is_tried_again(mishap, server, cache):
    server.mishaps = [mishap, mishap]
    assert fastopt.load("wpi-2017").n_users == 2
    assert server.asked == [SCORES, SCORES, SCORES, SEATS]
    assert files_in(cache) == ["scores.csv", "seats.csv"]


@pytest.mark.parametrize(("status", "tries"), [(503, 3), (404, 1), (403, 1)])
def test_a_lasting_failure_is_given_up(status, tries, server):
    server.mishaps = [lambda handler: handler.send_error(status)] * 9
    with pytest.raises(fastopt.InputError, match=f"answered {status}"):
        fastopt.load("wpi-2017")
    assert len(server.asked) == tries


@pytest.mark.skipif(os.name == "nt", reason="Windows has no umask")
@pytest.mark.parametrize("umask", [0o002, 0o077])
def test_the_cache_follows_the_umask(umask, server, cache):
    before = os.umask(umask)
    try:
        fastopt.load("wpi-2017")
    finally:
        os.umask(before)
    modes = {(path.is_dir(), stat.S_IMODE(path.stat().st_mode)) for path in cache.rglob("*")}
    assert modes == {(True, 0o777 & ~umask), (False, 0o666 & ~umask)}


def test_a_copy_that_cannot_be_read_is_not_taken_for_damaged(server, cache, monkeypatch):
    fastopt.load("wpi-2017")
    plain_open = Path.open

    def refusing_open(path, *arguments, **options):  # No mode keeps root out.
        if path == cache / SEATS[1:]:
            raise PermissionError(13, "Permission denied")
        return plain_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", refusing_open)
    with pytest.raises(fastopt.InputError, match=r"Cannot read .*seats.csv: Permission denied"):
        fastopt.load("wpi-2017")
    assert (server.asked, files_in(cache)) == (list(FILES), ["scores.csv", "seats.csv"])


def test_a_mirror_that_is_also_the_cache_loses_no_file(server, cache, monkeypatch):
    fastopt.load("wpi-2017")
    (cache / SEATS[1:]).write_text("edited")
    monkeypatch.setenv("FASTOPT_MIRROR", str(cache))
    with pytest.raises(fastopt.InputError, match="SHA-256 is not the pinned one"):
        fastopt.load("wpi-2017")
    assert (cache / SEATS[1:]).read_text() == "edited"
    assert files_in(cache) == ["scores.csv", "seats.csv"]


def test_what_a_killed_download_left_is_cleared(server, cache):
    downloads._new_draft(SOURCES["wpi-2017"].files[0]).write_text("user,ser")
    abandoned = cache / "owner" / f".fastopt-{'0' * 16}" / "tmpabcd1234"
    in_use = cache / f".fastopt-{'1' * 16}" / "tmpefgh5678"
    for path in (abandoned, in_use):
        path.parent.mkdir()
        path.touch()
    os.utime(abandoned, (0, 0))
    fastopt.load("wpi-2017")
    assert files_in(cache) == ["scores.csv", "seats.csv", in_use.name]


def test_a_download_that_another_overtakes_still_succeeds(server, cache, monkeypatch):
    transfer = downloads._transfer

    def overtaken(*arguments):
        monkeypatch.setattr(downloads, "_transfer", transfer)
        transfer(*arguments)
        fastopt.load("wpi-2017")

    monkeypatch.setattr(downloads, "_transfer", overtaken)
    assert fastopt.load("wpi-2017").n_users == 2
    assert files_in(cache) == ["scores.csv", "seats.csv"]
