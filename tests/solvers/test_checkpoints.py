import firedrake as fd
import h5py
import pytest
from support import box, lid_driven

import meg_firedrake as meg
from meg_firedrake.solvers.checkpoints import _generous_size, stored_of


@pytest.fixture(scope="module")
def solutions():
    return list(meg.evolve(lid_driven(box(2, 4), 100), 0.05, 0.2))


def test_a_checkpoint_is_a_plain_firedrake_file(solutions, tmp_path):
    path = meg.write_checkpoint(solutions[-1], tmp_path / "new folder" / "run.h5")
    with fd.CheckpointFile(str(path), "r") as file:
        pressure = file.load_function(file.load_mesh(), "pressure_0")
    checkpoint = meg.read_checkpoint(path)
    assert checkpoint.time == 0.2 and list(path.parent.iterdir()) == [path]
    assert [fd.norm(pressure), fd.norm(checkpoint.pressure)] == pytest.approx([fd.norm(solutions[-1].pressure)] * 2)
    assert fd.norm(checkpoint.velocity) == pytest.approx(fd.norm(solutions[-1].reconstructed_velocity))
    with pytest.raises(ValueError, match=r"Build the problem on checkpoint\.mesh"):
        meg.evolve(solutions[-1].problem, 0.05, 1, initial=checkpoint)


@pytest.mark.parametrize("method", ["meg", "pr-meg"])
def test_a_periodic_run_can_be_saved_again_and_again(tmp_path, method):
    mesh = fd.PeriodicUnitSquareMesh(4, 4)
    wave = (1, fd.sin(2 * fd.pi * fd.SpatialCoordinate(mesh)[0]))
    whole = list(meg.evolve(meg.NavierStokesProblem(mesh, 0.1), 0.02, 0.12, initial=wave, method=method))
    solution = whole[1]
    for end in (0.08, 0.12):
        checkpoint = meg.read_checkpoint(meg.write_checkpoint(solution, tmp_path / "run.h5", overwrite=True))
        problem = meg.NavierStokesProblem(checkpoint.mesh, 0.1)
        *_, solution = meg.evolve(problem, 0.02, end, initial=checkpoint, method=method)
    assert fd.norm(solution.velocity[1]) == pytest.approx(fd.norm(whole[-1].velocity[1]), rel=1e-11)


def test_an_old_checkpoint_survives_a_refusal_and_an_interruption(solutions, tmp_path, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    path = meg.write_checkpoint(solutions[0], tmp_path / "run.h5")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        meg.write_checkpoint(solutions[1], path)
    with monkeypatch.context() as patch:
        patch.setattr(type(path), "replace", interrupt)
        with pytest.raises(KeyboardInterrupt):
            meg.write_checkpoint(solutions[1], path, overwrite=True)
    assert meg.read_checkpoint(path).time == 0.05 and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("dimension", "n"), [(2, 4), (2, 32), (3, 6)])
def test_the_room_that_is_asked_for_is_enough_and_not_much_more(tmp_path, dimension, n):
    *_, last = meg.evolve(lid_driven(box(dimension, n), 100), 0.01, 0.03)
    size = meg.write_checkpoint(last, tmp_path / "run.h5").stat().st_size
    assert size < _generous_size(stored_of(last)) < 2 * size


def test_other_files_are_refused(solutions, tmp_path):
    path = tmp_path / "run.h5"
    with pytest.raises(FileNotFoundError, match="no checkpoint"):
        meg.read_checkpoint(path)
    whole = meg.write_checkpoint(solutions[0], path).read_bytes()
    with h5py.File(path, "a") as file:
        file["meg_firedrake"].attrs["format"] = 2
    with pytest.raises(ValueError, match="newer meg-firedrake"):
        meg.read_checkpoint(path)
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(ValueError, match="is damaged"):
        meg.read_checkpoint(path)
    with fd.CheckpointFile(str(path), "w") as file:
        file.save_mesh(box(2, 2))
    with pytest.raises(ValueError, match="was not written by"):
        meg.read_checkpoint(path)
