import errno
import hashlib
import json
import os
import subprocess
import sys

import pytest

from stefanfast import ComputationError, InputError
from stefanfast._store.folder import FolderLayout, open_folder
from tests.small import snapshot

LAYOUT = FolderLayout("run", r".*\.csv")


def put(path, name, text="ours", source=""):
    with open_folder(path, LAYOUT, [name]) as folder:
        folder.write(name, lambda file: file.write_text(text), source)


def clear(path):
    with open_folder(path, LAYOUT) as folder:
        folder.prune(lambda name: False)


def test_a_later_process_knows_our_files_and_their_sources(tmp_path):
    put(tmp_path, "a/b.csv", "first", source="one")
    put(tmp_path, "a/b.csv", "second", source="two")
    with open_folder(tmp_path, LAYOUT) as folder:
        assert (folder.names(), folder.source("a/b.csv")) == (["a/b.csv"], "two")
    assert (tmp_path / "a/b.csv").read_text() == "second"


def test_a_foreign_file_in_the_way_is_refused_before_anything_is_made(tmp_path):
    (tmp_path / "a.csv").write_text("theirs")
    with pytest.raises(InputError, match=r"a\.csv is in the way"):
        put(tmp_path, "a.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]
    assert (tmp_path / "a.csv").read_text() == "theirs"


def test_a_file_of_ours_that_was_edited_is_neither_replaced_nor_deleted(tmp_path):
    put(tmp_path, "a.csv", "ours")
    (tmp_path / "a.csv").write_text("mine")
    with pytest.raises(InputError, match="changed since"):
        put(tmp_path, "a.csv")
    clear(tmp_path)
    assert (tmp_path / "a.csv").read_text() == "mine"


def test_a_file_that_appears_during_the_run_is_not_replaced(tmp_path):
    with open_folder(tmp_path, LAYOUT, ["a.csv"]) as folder:
        (tmp_path / "a.csv").write_text("theirs")
        with pytest.raises(InputError, match="in the way"):
            folder.write("a.csv", lambda file: file.write_text("ours"))
    assert (tmp_path / "a.csv").read_text() == "theirs"


def test_pruning_removes_emptied_subfolders_but_not_those_with_other_files(tmp_path):
    put(tmp_path, "gone/deep/a.csv")
    put(tmp_path, "shared/a.csv")
    (tmp_path / "shared/notes.csv").write_text("theirs")
    clear(tmp_path)
    assert not (tmp_path / "gone").exists()
    assert list(snapshot(tmp_path)) == ["shared/notes.csv"]


@pytest.mark.parametrize("link", ["run", "run/a.csv", ".stefanfast", ".stefanfast/manifest"])
def test_nothing_is_written_or_deleted_through_a_link(tmp_path, link):
    out, elsewhere = tmp_path / "out", tmp_path / "elsewhere"
    put(out, "run/a.csv")
    elsewhere.mkdir()
    (out / link).rename(elsewhere / "moved")
    (out / link).symlink_to(elsewhere / "moved")
    before = snapshot(elsewhere)
    with pytest.raises(InputError, match="in the way"):
        put(out, "run/a.csv", "new")
    if link.startswith("run"):
        clear(out)
    assert snapshot(elsewhere) == before
    assert (out / link).is_symlink()


def test_a_doctored_manifest_reaches_no_other_file(tmp_path):
    out = tmp_path / "out"
    put(out, "a.csv")
    victims = {"../up.csv": tmp_path / "up.csv", "notes.txt": out / "notes.txt"}
    victims[str(tmp_path / "absolute.csv")] = tmp_path / "absolute.csv"
    with (out / ".stefanfast/manifest").open("a") as manifest:
        for name, path in victims.items():
            path.write_text("theirs")
            entry = {"name": name, "sha256": hashlib.sha256(b"theirs").hexdigest(), "source": ""}
            manifest.write("\n" + json.dumps(entry))
        manifest.write('\n[1, 2]\n{"name": 3}\n{"name": "torn')
    clear(out)
    assert all(path.read_text() == "theirs" for path in victims.values())
    assert not (out / "a.csv").exists()


@pytest.mark.parametrize("name", ["../a.csv", "/a.csv", "a\\..\\b.csv", "a.txt"])
def test_names_cannot_leave_the_folder_or_its_layout(tmp_path, name):
    with pytest.raises(InputError, match="cannot be the name"):
        put(tmp_path / "out", name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("error", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), ComputationError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_write_that_breaks_off_leaves_the_old_file_and_no_draft(tmp_path, error, raised):
    def break_off(path):
        path.write_text("half")
        raise error

    put(tmp_path, "a.csv", "whole")
    with open_folder(tmp_path, LAYOUT) as folder, pytest.raises(raised):
        folder.write("a.csv", break_off)
    assert (tmp_path / "a.csv").read_text() == "whole"
    assert not list(tmp_path.rglob("*.part"))


def test_a_folder_has_one_writer_and_a_killed_one_leaves_nothing_behind(tmp_path):
    script = """if True:
        import sys
        from stefanfast._store.folder import FolderLayout, open_folder
        with open_folder(sys.argv[1], FolderLayout("run", ".*")) as folder:
            folder.write("a.csv", lambda path: (path.write_text("half"), input("writing\\n")))
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as other:
        assert other.stdout.readline() == b"writing\n"
        with pytest.raises(InputError, match="in use"):
            put(tmp_path, "a.csv")
        other.kill()
    assert not (tmp_path / "a.csv").exists()
    put(tmp_path, "a.csv")
    assert not list(tmp_path.rglob("*.part"))


def test_a_folder_of_another_kind_is_refused(tmp_path):
    put(tmp_path, "a.csv")
    with (
        pytest.raises(InputError, match="holds a run"),
        open_folder(tmp_path, FolderLayout("sweep", "")),
    ):
        pass


@pytest.mark.parametrize("name", ["file", "file/out"])
def test_a_file_is_no_folder(tmp_path, name):
    (tmp_path / "file").write_text("theirs")
    with pytest.raises(InputError, match="file"):
        put(tmp_path / name, "a.csv")


@pytest.mark.skipif(os.name != "posix" or os.geteuid() == 0, reason="permissions bind no root")
def test_an_unwritable_folder_is_refused_when_it_is_opened(tmp_path):
    tmp_path.chmod(0o555)
    with pytest.raises(InputError, match="cannot write"), open_folder(tmp_path, LAYOUT):
        pass
