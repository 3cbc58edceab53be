import shutil

from station.watching import polling
from station.watching.polling import Poller


def write(path, text="x"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def sizes(changes):
    return {path.name: stamp and stamp.size_bytes for path, stamp in changes.items()}


def test_new_changed_and_removed_files_are_each_reported_once(tmp_path):
    first = write(tmp_path / "a/b/1")
    write(tmp_path / ".hidden/2")
    poller = Poller(tmp_path)
    assert sizes(poller.changes()) == {"1": 1}
    assert poller.changes() == {}
    write(first, "xyz")
    write(tmp_path / "c/3")
    assert sizes(poller.changes()) == {"1": 3, "3": 1}
    shutil.rmtree(tmp_path / "a")
    assert sizes(poller.changes()) == {"1": None}
    assert poller.problems == set()


def test_a_file_saved_over_in_a_quiet_folder_is_found_in_its_turn(tmp_path, monkeypatch):
    monkeypatch.setattr(polling, "TURN_S", 0)
    files = [write(tmp_path / f"{lot:02}/1") for lot in range(30)]
    poller = Poller(tmp_path)
    poller.changes()
    write(files[12], "retest")
    assert [path for _ in range(31) for path in poller.changes()] == [files[12]]


def test_a_link_back_to_a_watched_folder_is_not_followed(tmp_path):
    file = write(tmp_path / "a/1")
    (tmp_path / "a/loop").symlink_to(tmp_path)
    assert list(Poller(tmp_path).changes()) == [file]


def test_a_renamed_folder_gives_its_files_again(tmp_path):
    write(tmp_path / "a/1")
    poller = Poller(tmp_path)
    poller.changes()
    (tmp_path / "a").rename(tmp_path / "b")
    changes = poller.changes()
    assert {path.parent.name: bool(stamp) for path, stamp in changes.items()} == {
        "a": False,
        "b": True,
    }
