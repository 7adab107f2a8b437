"""Downloads and archives of the open data. Every address here is that of the test's own server."""

import hashlib
import os
import stat
import threading
import zipfile
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import hyflow
from hyflow.io import downloads, sources

CONTENT = b"time,MW\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n"
NAMES = ("good/a.csv", "map/b.shp", "map/b.dbf", "bad/gone.csv", "bad/changed.csv")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        usual = 404 if "gone" in self.path else b"other" if "changed" in self.path else CONTENT
        match answers.pop(0) if (answers := self.server.answers.get(self.path)) else usual:
            case bytes(body):
                self.answer(200, {"Content-Length": len(body)}, body)
            case int(status):
                self.answer(status, {})
            case (status, retry_after):
                self.answer(status, {"Retry-After": retry_after})
            case "cut":
                self.answer(200, {"Content-Length": len(CONTENT)}, CONTENT[:9])
            case "cut, of unknown length":
                self.answer(200, {}, CONTENT[:9])
            case "mute":
                self.rfile.read()
            case "hung up":
                pass

    def answer(self, status, headers, body=b""):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves a made-up catalogue. It gives a path's `answers` first, and notes what was `asked` and the `pauses`."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.asked, server.answers, server.pauses = [], {}, []
    server.url, server.data = f"http://127.0.0.1:{server.server_port}", tmp_path / "cache/data"
    threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
    digest = hashlib.sha256(CONTENT).hexdigest()
    rows = [f"{name},{server.url}/{name},{digest},{len(CONTENT)},Made up,CC0\n" for name in NAMES]
    (tmp_path / "sources.csv").write_text("file,url,sha256,bytes,publisher,licence\n" + "".join(rows))
    monkeypatch.setattr(sources, "GEODATA", tmp_path)
    monkeypatch.setattr(downloads, "sleep", server.pauses.append)
    monkeypatch.setenv("HYFLOW_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("HYFLOW_DATA", raising=False)
    monkeypatch.delenv("HYFLOW_MIRROR", raising=False)
    sources.catalogue.cache_clear()
    assert all(source.url.startswith(server.url) for source in sources.catalogue().values())
    yield server
    sources.catalogue.cache_clear()
    server.shutdown()
    server.server_close()


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_a_source_is_downloaded_once(server, hyflow_cli):
    assert "0 of 5 files" in hyflow_cli("data", "list")[1]
    assert hyflow_cli("data", "fetch", "good")[0] == 0
    assert "mean 1.5" in hyflow_cli("inspect", "data:good/a.csv")[1]
    assert server.asked == ["/good/a.csv"]
    listing = hyflow_cli("data", "list")[1]
    assert "1 of 5 files" in listing and "Made up; licence: CC0" in listing


def test_a_damaged_file_in_the_cache_is_downloaded_again(server):
    sources.source_path("good/a.csv").write_bytes(b"edited")
    assert sources.source_path("good/a.csv").read_bytes() == CONTENT


def test_a_shapefile_brings_its_sidecars(server):
    assert sources.source_path("map/b.shp").with_suffix(".dbf").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("answers", "pauses"),
    [
        ([429, 503, 502], [1, 2, 4]),
        ([(429, "7"), (503, "0"), (503, "soon")], [7, 2, 4]),
        (["cut", "cut, of unknown length", "hung up"], [1, 2, 4]),
    ],
)
def test_a_download_outlasts_a_busy_server_and_a_cut_connection(server, answers, pauses):
    server.answers["/good/a.csv"] = list(answers)
    assert sources.source_path("good/a.csv").read_bytes() == CONTENT
    assert server.pauses == pauses


def test_the_server_may_name_the_time_of_the_next_attempt(server):
    server.answers["/good/a.csv"] = [(503, format_datetime(datetime.now(UTC) + timedelta(seconds=50), usegmt=True))]
    sources.source_path("good/a.csv")
    assert server.pauses == [pytest.approx(40, abs=10)]


def test_an_hour_is_not_waited_for(server):
    server.answers["/good/a.csv"] = [(429, "3600")]
    with pytest.raises(hyflow.InputError, match="asks to wait 3,600 s"):
        sources.source_path("good/a.csv")
    assert server.pauses == []


def test_failures_are_all_named_told_apart_and_leave_nothing(server, hyflow_cli):
    server.answers = {"/good/a.csv": [503] * 9, "/map/b.shp": [429] * 9}
    status, printed = hyflow_cli("data", "fetch")
    assert status == 2
    assert f"good/a.csv: the server is busy (HTTP 503): {server.url}/good/a.csv" in printed
    assert "map/b.shp: the server is busy (HTTP 429)" in printed and "try again later" in printed
    assert "gone.csv: the server has no such file (HTTP 404)" in printed and "Waiting does not help" in printed
    assert "changed.csv: the download differs" in printed
    assert [server.asked.count(f"/{name}") for name in NAMES] == [5, 1, 1, 1, 1]
    assert files_in(server.data) == ["map/b.dbf"]
    assert "try again later" not in hyflow_cli("data", "fetch", "bad")[1]


def test_a_mute_server_is_waited_for_with_one_file_only(server, hyflow_cli, monkeypatch):
    monkeypatch.setattr(downloads, "_TIMEOUT_S", 0.02)
    server.answers["/good/a.csv"] = ["mute"] * 5
    assert hyflow_cli("data", "fetch")[1].count("not tried, as the server did not answer") == 4
    assert set(server.asked) <= {"/good/a.csv"}


def test_a_mirror_takes_the_place_of_the_catalogues_addresses(server, hyflow_cli, monkeypatch):
    monkeypatch.setenv("HYFLOW_MIRROR", server.url.replace("//", "//group:secret@") + "/our/copy/")
    status, printed = hyflow_cli("data", "fetch", "good", "bad/gone.csv")
    assert server.asked == ["/our/copy/good/a.csv", "/our/copy/bad/gone.csv"]
    assert status == 2 and f"{server.url}/our/copy/bad/gone.csv" in printed and "secret" not in printed
    monkeypatch.setenv("HYFLOW_MIRROR", str(server.data))
    assert "For a folder, set HYFLOW_DATA" in hyflow_cli("data", "fetch", "map")[1]


def test_a_named_folder_is_checked_and_never_filled(server, hyflow_cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HYFLOW_DATA", str(tmp_path))
    assert "missing from HYFLOW_DATA. Get it from" in hyflow_cli("data", "fetch", "good")[1]
    (tmp_path / "good").mkdir()
    (tmp_path / "good/a.csv").write_bytes(b"edited")
    assert "differs from the catalogue's checksum" in hyflow_cli("data", "fetch", "good")[1]
    (tmp_path / "good/a.csv").write_bytes(CONTENT)
    assert hyflow_cli("data", "fetch", "good")[0] == 0
    assert "Did you mean good/a.csv?" in hyflow_cli("inspect", "data:good/b.csv")[1]
    assert server.asked == []


def test_austria_names_all_missing_sources_before_it_reads_one(tmp_path, monkeypatch):
    from hyflow.regions.austria.files import SOURCES
    from hyflow.regions.austria.region import build_region

    monkeypatch.setenv("HYFLOW_DATA", str(tmp_path))
    with pytest.raises(hyflow.InputError) as error:
        build_region(2019)
    assert [name for name in SOURCES[2019] if f"{tmp_path / name}: missing" not in str(error.value)] == []


def test_an_archive_takes_the_files_to_another_machine(server, hyflow_cli, tmp_path, monkeypatch):
    archive = tmp_path / "copy.zip"
    assert "3 files are in" in hyflow_cli("data", "pack", archive, "good", "map/b.shp")[1]
    with zipfile.ZipFile(archive) as packed:
        assert packed.read("sources.csv").count(b"Made up,CC0") == 3
    monkeypatch.setenv("HYFLOW_DATA", str(tmp_path / "theirs"))
    status, printed = hyflow_cli("data", "unpack", archive)
    assert status == 0 and "3 of 5 files" in printed and "Left out" not in printed
    assert hyflow_cli("data", "fetch", "good", "map")[0] == 0
    assert len(server.asked) == 3


def test_no_archive_is_written_with_files_missing_or_over_another_kind_of_file(server, hyflow_cli, tmp_path):
    assert hyflow_cli("data", "pack", tmp_path / "copy.zip")[0] == 2
    assert not (tmp_path / "copy.zip").exists()
    assert "Give it a name such as" in hyflow_cli("data", "pack", tmp_path / "sources.csv", "good")[1]


def archive_of(path, entries):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return path


def test_an_archive_writes_only_the_catalogues_files_and_only_into_the_data_folder(server, hyflow_cli, tmp_path):
    strays = ["../stray.csv", "good/../../stray.csv", str(tmp_path / "stray.csv")]
    entries = dict.fromkeys([*strays, "zipped by hand/good/a.csv", "../map/b.shp"], CONTENT)
    status, printed = hyflow_cli("data", "unpack", archive_of(tmp_path / "copy.zip", entries))
    assert status == 0 and "Left out" in printed and "../stray.csv" in printed
    assert files_in(tmp_path) == ["cache/data/good/a.csv", "cache/data/map/b.shp", "copy.zip", "sources.csv"]


def test_an_archives_faults_are_all_named_and_replace_no_file(server, hyflow_cli, tmp_path):
    sound = sources.source_path("good/a.csv")
    entries = {"good/a.csv": b"edited", "map/b.shp": CONTENT, "map/b.dbf": CONTENT}
    archive = archive_of(tmp_path / "copy.zip", entries)
    archive.write_bytes(archive.read_bytes().replace(b"time,MW", b"time,kW", 1))
    status, printed = hyflow_cli("data", "unpack", archive)
    assert status == 2 and "a.csv is not taken, as it differs" in printed
    assert "b.shp is not taken, as it is damaged" in printed
    assert sound.read_bytes() == CONTENT and files_in(server.data) == ["good/a.csv", "map/b.dbf"]
    archive.write_bytes(archive.read_bytes()[:100])
    assert "or only part of one" in hyflow_cli("data", "unpack", archive)[1]
    assert "no file of the catalogue" in hyflow_cli("data", "unpack", archive_of(archive, {"x.csv": b""}))[1]
    assert "no such file" in hyflow_cli("data", "unpack", tmp_path / "none.zip")[1]


@pytest.mark.skipif(os.name != "posix", reason="needs a umask")
@pytest.mark.parametrize(("umask", "mode"), [(0o002, 0o664), (0o027, 0o640)])
def test_the_umask_says_who_may_read_the_files(server, tmp_path, umask, mode):
    before = os.umask(umask)
    try:
        hyflow.pack_data(archive := tmp_path / "copy.zip", ["good"])
        downloaded = (server.data / "good/a.csv").stat()
        (unpacked,), _ = hyflow.unpack_data(archive)
    finally:
        os.umask(before)
    assert {stat.S_IMODE(found.st_mode) for found in (downloaded, archive.stat(), unpacked.stat())} == {mode}
