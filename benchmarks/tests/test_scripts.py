"""Every row of every script runs, on tiny inputs. What it measures there means nothing."""

import os
import re
import subprocess
import sys
from pathlib import Path

import claims
import numpy as np
import pytest
import quality
import speed
import unblur
from harness import camera, phone, photos
from unblur import simulate

KERNEL = simulate.shake_kernel(9, seed=1)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    root = tmp_path_factory.mktemp("data")

    def save(name, picture):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        unblur.write(root / name, np.rint(255 * picture.clip(0, 1)).astype(np.uint8))

    sharp = photos.QUICK.pictures(176, 192)[0]
    for name in camera.SCENES:
        save(name, sharp[:144, :144])
    for name in phone.SCENES:
        save(name, photos.QUICK.pictures(320, 336)[0])
    for suite in ("levin", "kohler", "lai", "pairs"):
        save(f"{suite}/sharp/scene1.png", sharp)
        save(f"{suite}/blurred/scene1_ker01.png", simulate.add_gaussian_noise(simulate.blur(sharp, KERNEL), 0.005))
        (root / suite / "kernels").mkdir()
        np.save(root / suite / "kernels/ker01.npy", KERNEL)
    save("depth/sharp/scene1.png", sharp)
    for kind in ("real", "rendered"):
        save(f"depth/blurred/scene1_{kind}.png", simulate.blur(sharp, unblur.kernels.disk(3)))
    np.save(root / "levin/kernels/ker04.npy", KERNEL)
    return root


def run(script, *arguments, temporary):
    command = [sys.executable, Path(quality.__file__).with_name(script), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | {"TMPDIR": str(temporary)})


def rows(done):
    """The cells of all tables, without their headers."""
    assert done.returncode == 0, done.stderr
    found = [
        line.strip("| ").split(" | ") for line in done.stdout.splitlines() if re.match(r"\| (?! \||What \|)", line)
    ]
    assert all(re.search(r"\d", cell) and not re.search(r"\bnan\b", cell) for row in found for cell in row[1:])
    return found


def test_quality(data, tmp_path):
    printed = {row[0] for row in rows(run("quality.py", data, "--only", "kodak01|scene1", temporary=tmp_path))}
    assert printed >= {*(name for table in quality.TABLES for name in table.rows), *quality.SHARP_ROWS}


def test_a_missing_scene_is_named(tmp_path):
    done = run("quality.py", tmp_path, "camera", temporary=tmp_path)
    assert done.returncode
    assert camera.SCENES[0] in done.stderr


def test_claims(tmp_path):
    assert len(rows(run("claims.py", "--quick", temporary=tmp_path))) >= len(claims.CLAIMS)


def test_speed(data, tmp_path):
    assert len(rows(run("speed.py", "--quick", "--data", data, "--rounds", 1, temporary=tmp_path))) >= len(
        speed.FIGURES
    )


def test_xiao(data, tmp_path):
    *walks, shake = rows(run("xiao.py", "--quick", "--data", data, "--out", tmp_path, temporary=tmp_path))
    assert shake[:3] == ["1", "35", "1"]
    assert len(walks) == 8
    for *_, first_energy, last_energy, first_psnr, last_psnr in walks:
        assert float(last_energy) < float(first_energy)
        assert float(last_psnr) > float(first_psnr)
    assert all(unblur.read(tmp_path / f"figure-{number}.png").std() > 0 for number in (3, 6))
