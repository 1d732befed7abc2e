"""Saved studies and checkpoints."""

import errno
import json
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from unittest.mock import Mock

import numpy as np
import pandas as pd
import psutil
import pytest
from helpers import DATA

import companion as cp

SETUP = """
import numpy as np
import companion as cp

problem = cp.Problem(
    viscosity=0.05,
    noise=[cp.PointwiseNoise(np.tanh), cp.AdditiveNoise(lambda x: [x[1] ** 2, 0])],
    force=lambda t, x: [x[1], 0],
)
space, paths = cp.MixedSpace(cp.unit_square(3)), cp.BrownianPaths(8, 8, processes=2)
"""
exec(SETUP, NAMES := {})
PROBLEM, SPACE, PATHS = (NAMES[name] for name in ("problem", "space", "paths"))


def run(problem=PROBLEM, paths=PATHS, steps=(2, 4), **options):
    return cp.time_convergence(problem, SPACE, paths, steps, **options)


as_stored = partial(run, pressure="endpoint")  # the default when the stored files were written


def assert_same(a, b, stored_notes=0):
    pd.testing.assert_frame_equal(a.sample_errors, b.sample_errors, rtol=1e-10, atol=0)
    assert (a.notes[stored_notes:], a.engine, a.sizes.tolist()) == (
        b.notes,
        b.engine,
        b.sizes.tolist(),
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_saved_study_is_whole_and_still_merges(tmp_path):
    spaces = [SPACE, cp.MixedSpace(cp.unit_square(6))]
    exact = cp.ExactSolution(lambda t, x, W: [0, 0])
    for make in (
        run,
        lambda paths: run(paths=paths, reference=exact),
        lambda paths: cp.space_convergence(PROBLEM, spaces, paths),
    ):
        make(paths=PATHS[:5]).save(tmp_path / "new" / "study")
        loaded = cp.load_study(tmp_path / "new" / "study")
        assert_same(cp.merge([loaded, make(paths=PATHS[5:])]), make(paths=PATHS))
    assert list(contents(tmp_path / "new")) == ["study"]


def test_files_of_format_1_open(tmp_path):
    assert_same(cp.load_study(DATA / "format-1" / "study.npz"), as_stored(), stored_notes=1)
    shutil.copytree(DATA / "format-1" / "checkpoint", tmp_path / "copy")
    assert_same(as_stored(checkpoint=tmp_path / "copy"), as_stored())
    assert contents(tmp_path / "copy") == contents(DATA / "format-1" / "checkpoint")


def test_a_study_of_format_1_merges_with_its_own_kind_only():
    old, more = cp.load_study(DATA / "format-1" / "study.npz"), cp.BrownianPaths(10, 8, processes=2)
    merged = cp.merge([old, as_stored(paths=more[8:])])
    np.testing.assert_allclose(merged.sample_errors, as_stored(paths=more).sample_errors, rtol=1e-9)
    with pytest.raises(ValueError, match="differ in their force"):
        cp.merge([old, as_stored(replace(PROBLEM, force=None), more[8:])])


def test_a_damaged_foreign_or_newer_file(tmp_path):
    path, good = tmp_path / "study.npz", (DATA / "format-1" / "study.npz").read_bytes()
    flipped = good[:200] + bytes([good[200] ^ 255]) + good[201:]
    batch = next((DATA / "format-1" / "checkpoint").iterdir()).read_bytes()
    for content in (b"", good[:-40], flipped, pickle.dumps(run()), batch):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged or is not a saved study"):
            cp.load_study(path)
    np.savez(path, header=json.dumps({"format": "companion study", "version": 3}))
    with pytest.raises(ValueError, match=r"version 3, newer.*upgrade"):
        cp.load_study(path)


def test_an_interrupted_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    def interrupted(file, **members):
        file.write(b"PK")
        raise KeyboardInterrupt

    run().save(tmp_path / "study.npz")
    before = contents(tmp_path)
    monkeypatch.setattr(np, "savez_compressed", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run(paths=PATHS[:2]).save(tmp_path / "study.npz")
    assert contents(tmp_path) == before


KILLED = """
import dataclasses, os, pathlib, time, psutil
parent = os.getpid()

def force(t, x):
    if len(list(pathlib.Path("kept").glob("batch-*"))) >= 2:
        pathlib.Path(f"pid-{os.getpid()}").touch()
        psutil.Process(parent).kill()
        time.sleep(600)
    time.sleep(0.02)
    return problem.force(t, x)

deadly = dataclasses.replace(problem, force=force)
cp.time_convergence(deadly, space, paths, [2, 4], checkpoint="kept", batch_size=1, workers=WORKERS)
"""


@pytest.mark.parametrize("workers", [1, 2])
def test_a_killed_study_goes_on_from_its_batches(tmp_path, workers):
    script = SETUP + KILLED.replace("WORKERS", str(workers))
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False).returncode
    pids = [int(path.name[4:]) for path in tmp_path.glob("pid-*")]
    _, alive = psutil.wait_procs(list(map(psutil.Process, filter(psutil.pid_exists, pids))), 5)
    assert pids and all(process.status() == psutil.STATUS_ZOMBIE for process in alive)

    before = set((tmp_path / "kept").glob("batch-*"))
    with ThreadPoolExecutor(2) as pool:
        where = {"executor": pool} if workers == 2 else {"workers": 2}
        assert_same(run(checkpoint=tmp_path / "kept", **where), run())
    added = set((tmp_path / "kept").glob("batch-*")) - before
    assert 2 <= len(before) < 8
    assert sum(len(dict(np.load(path))["indices"]) for path in added) == 8 - len(before)


def test_a_bad_sample_loses_no_finished_batch(tmp_path):
    dW = cp.BrownianPaths(8, 8).increments.copy()
    dW[7, 3] = 1e200
    problem, paths = cp.paper_problem(), cp.BrownianPaths.from_increments(dW, check=False)
    with pytest.raises(cp.BlowUpError):
        run(problem, paths, checkpoint=tmp_path)
    assert len(contents(tmp_path)) == 3
    assert_same(run(problem, paths[:7], checkpoint=tmp_path), run(problem, paths[:7]))
    assert len(contents(tmp_path)) == 4


def test_every_kind_of_study_resumes(tmp_path):
    spaces = [SPACE, cp.MixedSpace(cp.unit_square(6))]
    for name, call in {
        "space": lambda paths, **kept: cp.space_convergence(PROBLEM, spaces, paths, **kept),
        "schemes": lambda paths, **kept: cp.compare_schemes(
            PROBLEM, SPACE, paths, [2], reference="half", **kept
        )["euler"],
    }.items():
        call(PATHS[2:5], checkpoint=tmp_path / name)
        assert_same(call(PATHS, checkpoint=tmp_path / name), call(PATHS))


def briefly_different(t, x):
    return [x[1] * (1 + 1e-3 * (t == 3 / 8)), 0]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"problem": replace(PROBLEM, force=briefly_different)}, "differ in their force"),
        ({"problem": replace(PROBLEM, viscosity=0.06)}, "viscosity"),
        ({"paths": cp.BrownianPaths(8, 8, seed=1, processes=2)}, "paths"),
        (
            {"paths": cp.BrownianPaths.from_increments(PATHS.increments, areas=-PATHS.areas)},
            "paths",
        ),
        ({"steps": [1, 2]}, "levels"),
        ({"scheme": "euler"}, "scheme"),
    ],
)
def test_the_folder_of_another_study_is_refused_untouched(tmp_path, change, reason):
    run(paths=PATHS[:4], checkpoint=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=f"another study: .*{reason}"):
        run(checkpoint=tmp_path, **change)
    assert contents(tmp_path) == before


def test_a_damaged_batch_is_named(tmp_path):
    run(checkpoint=tmp_path)
    damaged = min(tmp_path.iterdir())
    damaged.write_bytes(damaged.read_bytes()[:100])
    with pytest.raises(ValueError, match=f"{damaged.name}.*delete it"):
        run(checkpoint=tmp_path)
    damaged.unlink()
    assert_same(run(checkpoint=tmp_path), run())


def test_a_tilde_stands_for_the_home_folder(tmp_path, monkeypatch):
    home = tmp_path / "home"
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    monkeypatch.chdir(tmp_path)
    study = run(checkpoint="~/kept")
    study.save("~/study.npz")
    cp.to_latex(cp.load_study("~/study.npz"), "~/table.tex")
    cp.solve(PROBLEM, SPACE, PATHS).export("~/flow.pvd")
    assert cp.read_mesh("~/flow_0000.vtu").nelements == SPACE.mesh.nelements
    study.save("~draft.npz")
    assert {path.name for path in tmp_path.iterdir()} == {"home", "~draft.npz"}
    assert {"kept", "study.npz", "table.tex"} < {path.name for path in home.iterdir()}


def test_files_of_format_2_open(tmp_path):
    norms = ["velocity_final_l2", "pressure_l1_l2"]
    stored = cp.load_study(DATA / "format-2" / "study.npz")
    fresh = as_stored(norms=norms).moment(4)
    assert_same(stored, fresh, stored_notes=1)
    pd.testing.assert_frame_equal(stored.errors, fresh.errors, rtol=1e-10)
    shutil.copytree(DATA / "format-2" / "checkpoint", tmp_path / "copy")
    assert_same(as_stored(norms=norms, checkpoint=tmp_path / "copy").moment(4), fresh)
    assert contents(tmp_path / "copy") == contents(DATA / "format-2" / "checkpoint")


def test_a_checkpoint_of_format_1_computes_again_for_a_norm_that_it_lacks(tmp_path):
    folder = shutil.copytree(DATA / "format-1" / "checkpoint", tmp_path / "copy")
    final = partial(as_stored, norms="velocity_final_l2")
    assert_same(final(checkpoint=folder), final())
    before = contents(folder)
    final(checkpoint=folder)
    assert contents(folder) == before


@pytest.mark.parametrize(
    "other",
    [
        {"problem": replace(PROBLEM, viscosity=0.06)},
        {"problem": replace(PROBLEM, force=briefly_different)},
        {"paths": cp.BrownianPaths(8, 8, seed=1, processes=2)},
    ],
)
def test_studies_that_began_together_each_go_on_from_their_own_batches(other, tmp_path):
    run(paths=PATHS[:4], checkpoint=tmp_path / "shared")
    run(checkpoint=tmp_path / "other", **other)
    shutil.copytree(tmp_path / "other", tmp_path / "shared", dirs_exist_ok=True)
    before = contents(tmp_path / "shared")
    assert_same(run(checkpoint=tmp_path / "shared", **other), run(**other))
    assert contents(tmp_path / "shared") == before
    assert_same(run(checkpoint=tmp_path / "shared"), run())


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links and permissions")
def test_saving_keeps_a_symbolic_link_and_the_permissions(tmp_path):
    real, link = tmp_path / "real.npz", tmp_path / "link.npz"
    run(paths=PATHS[:2]).save(real)
    real.chmod(0o640)
    link.symlink_to(real)
    run().save(link)
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o640
    assert_same(cp.load_study(real), run())
    assert len(contents(tmp_path)) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links")
@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
@pytest.mark.parametrize("failing", ["os.fsync", "os.replace"])
def test_a_failed_save_leaves_the_file_behind_a_link(link, failing, tmp_path, monkeypatch):
    real, other = tmp_path / "real.npz", tmp_path / "link.npz"
    run(paths=PATHS[:2]).save(real)
    getattr(other, link)(real)
    before = contents(tmp_path)
    monkeypatch.setattr(failing, Mock(side_effect=OSError(errno.ENOSPC, "No space left")))
    with pytest.raises(OSError, match="No space left"):
        run().save(other)
    assert contents(tmp_path) == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
def test_saving_replaces_no_pipe_and_no_read_only_file(tmp_path, monkeypatch):
    pipe, guarded, study = tmp_path / "pipe", tmp_path / "guarded.npz", run()
    os.mkfifo(pipe)
    with pytest.raises(ValueError, match="give the name of a file"):
        study.save(pipe)
    guarded.write_text("kept")
    monkeypatch.setattr("os.access", lambda path, mode: False)  # root may write to any file
    with pytest.raises(PermissionError, match="read-only"):
        study.save(guarded)
    assert pipe.is_fifo() and guarded.read_text() == "kept"


def test_saving_again_needs_no_chmod_which_a_share_may_refuse(tmp_path, monkeypatch):
    run(paths=PATHS[:2]).save(tmp_path / "study.npz")
    monkeypatch.setattr("os.chmod", Mock(side_effect=PermissionError))
    run().save(tmp_path / "study.npz")
    assert_same(cp.load_study(tmp_path / "study.npz"), run())


def test_a_table_gets_its_folder_and_outlasts_a_failed_write(tmp_path, monkeypatch):
    def half_written(path, text, encoding):
        path.write_bytes(text[:10].encode(encoding))
        raise OSError(errno.ENOSPC, "No space left")

    path = tmp_path / "tables" / "errors.tex"
    table = cp.to_latex(run(), path)
    monkeypatch.setattr("pathlib.Path.write_text", half_written)
    with pytest.raises(OSError, match="No space left"):
        cp.to_latex(run(), path, intervals=True)
    assert path.read_text(encoding="utf-8") == table and len(contents(path.parent)) == 1
