"""A wheel and a git URL, each installed on its own and run outside the checkout. Dependencies are borrowed."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from jobkit import environment

import hazdur

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_example_runs_after_installing(tmp_path, source):
    def run(*command):
        done = subprocess.run(list(map(str, command)), cwd=tmp_path, env=environment(), capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    if source == "git" and not ((ROOT / ".git").exists() and shutil.which("git")):
        pytest.skip("this is not a git checkout")
    origin = ROOT if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "-w", "dist", origin)
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    python = tmp_path / "env" / "bin" / "python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", *tmp_path.glob("dist/*.whl"))
    site_packages = next(tmp_path.glob("env/lib/*/site-packages"))
    (site_packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert run(python, "-c", "import hazdur; print(hazdur.__file__)").startswith(str(tmp_path))

    run(python.with_name("hazdur"), "example", "southern-california", "job")
    if source == "git":  # the other case runs the same files, which takes a minute
        assert "NovikovaTrifunac1994" in run(python.with_name("hazdur"), "models")
        committed = run("git", "-C", ROOT, "ls-tree", "-r", "--name-only", "HEAD", "hazdur").split()
        assert committed and all((site_packages / name).is_file() for name in committed)
        return
    run(python.with_name("hazdur"), "run", "job/job.ini", "-o", "out")
    result = hazdur.open_result(tmp_path / "out")
    assert result.sizes["frequency"] == 12
    assert 10 < result["uniform_hazard"].sel(frequency=1.1, return_period=475).median() < 30
