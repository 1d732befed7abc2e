"""A kernel starts whatever else starts beside it, and reads only the project's settings."""

import os
import socket
import tempfile

import pytest
from jupyter_client.connect import LocalPortCache
from kernels import SETTINGS
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook
from nbval.kernel import RunningKernel


def answers_as_in_the_build():
    notebook = NotebookClient(new_notebook(cells=[new_code_cell("print(6 * 7)")])).execute()
    return notebook.cells[0].outputs[0].text == "42\n"


@pytest.mark.skipif(os.name == "nt", reason="Windows has no socket files, so kernels use ports")
def test_kernels_start_side_by_side_though_the_chosen_port_is_taken(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as rival:
        taken = rival.getsockname()[1]
        monkeypatch.setattr(LocalPortCache, "find_available_port", lambda cache, ip: taken)
        under_nbval = RunningKernel("python3")
        try:
            assert answers_as_in_the_build()
        finally:
            under_nbval.stop()


def test_a_kernel_starts_where_the_temporary_folder_is_too_deep_for_a_socket(monkeypatch, tmp_path):
    folder = tmp_path / ("deep" * 30)
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    assert answers_as_in_the_build()


def test_a_kernel_looks_for_ipythons_settings_in_no_system_wide_folder():
    source = "print(*get_ipython().kernel.parent.config_file_paths, sep='\\n')"
    notebook = NotebookClient(new_notebook(cells=[new_code_cell(source)])).execute()
    assert notebook.cells[0].outputs[0].text.splitlines() == [str(SETTINGS / "profile_default")]
