import time

import pytest

from phasecast_edge.storage.status_file import REPORT, read_report, write_report


@pytest.fixture
def folders(tmp_path, monkeypatch):
    state, runtime = tmp_path / "state", tmp_path / "run"
    state.mkdir()
    runtime.mkdir()
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(runtime))
    return state, runtime


def reboot(runtime):
    for path in runtime.iterdir():
        path.unlink()
    runtime.rmdir()


def test_reports_go_to_the_runtime_folder_and_a_reader_need_not_know_it(folders, monkeypatch):
    state, runtime = folders
    write_report(state, b"1", is_last=True)
    write_report(state, b"2")
    write_report(state.parent, b"3")  # another daemon's
    monkeypatch.delenv("RUNTIME_DIRECTORY")
    assert read_report(state).status == 2
    reboot(runtime)
    assert read_report(state) is None


def test_the_last_report_outlasts_a_reboot(folders):
    state, runtime = folders
    write_report(state, b"1")
    write_report(state, b"2", is_last=True)
    reboot(runtime)
    assert read_report(state).status == 2


@pytest.mark.parametrize("is_named", [False, True])
def test_without_a_runtime_folder_the_state_folder_holds_the_report(folders, monkeypatch, is_named):
    state, runtime = folders
    write_report(state, b"1")
    reboot(runtime)
    if not is_named:
        monkeypatch.delenv("RUNTIME_DIRECTORY")
    write_report(state, b"2")
    assert (read_report(state).status, (state / REPORT).is_symlink()) == (2, False)


def test_on_flash_a_routine_report_is_written_once_a_minute_and_news_at_once(tmp_path, monkeypatch):
    def shown_after(second, is_routine=True):
        monkeypatch.setattr(time, "monotonic", lambda: second)
        write_report(tmp_path, b"%d" % second, is_routine=is_routine)
        return read_report(tmp_path).status

    monkeypatch.delenv("RUNTIME_DIRECTORY", raising=False)
    assert [shown_after(second) for second in (0, 30, 60, 90)] == [0, 0, 60, 60]
    assert shown_after(91, is_routine=False) == 91
