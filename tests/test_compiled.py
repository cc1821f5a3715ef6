import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ltesim

CALL = """
from ltesim.compiled import announcing_compiles
from ltesim.outer import outer
with announcing_compiles():
    print(outer(1))
"""
FAMILY = f"""
import subprocess, sys
from ltesim.compiled import announcing_compiles
with announcing_compiles():
    subprocess.run([sys.executable, "-c", {CALL!r}])
    subprocess.run([sys.executable, "-c", {CALL.replace("(1)", "(0.5)")!r}])
from ltesim.outer import outer
with announcing_compiles():
    print(outer(True))
"""


@pytest.fixture
def toy(tmp_path):
    """Runs scripts at once on a package of one kernel. Gives their outputs, and their notices."""
    package = tmp_path / "ltesim"
    package.mkdir()
    shutil.copy(Path(ltesim.__file__).with_name("compiled.py"), package)
    (package / "__init__.py").touch()
    (package / "inner.py").write_text("STEP = 1\n")
    (package / "outer.py").write_text(
        "from ltesim.compiled import kernel\nfrom ltesim import inner\n"
        "@kernel\ndef outer(x):\n    return x + inner.STEP\n"
    )

    def run(*scripts, variable="NUMBA_CACHE_DIR"):
        environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
        environment |= {variable: str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started = [
            subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, env=environment, **pipes)
            for script in scripts
        ]
        results, notices = zip(*(process.communicate() for process in started), strict=True)
        assert "Traceback" not in "".join(notices)
        return "".join(results).split(), "".join(notices).count("Compiling kernels")

    return run


def test_a_kernel_compiles_once_among_processes_and_again_when_an_import_changes(toy, tmp_path):
    assert toy(CALL, CALL) == (["2", "2"], 1)
    (tmp_path / "ltesim/inner.py").write_text("STEP = 5\n")
    assert toy(CALL) == (["6"], 1)


@pytest.mark.slow
def test_a_process_and_its_workers_announce_their_three_compilations_once(toy):
    assert toy(FAMILY) == (["2", "1.5", "2"], 1)


def test_an_empty_or_cut_file_in_the_cache_is_compiled_again_and_kept(toy, tmp_path):
    toy(CALL, variable="XDG_CACHE_HOME")
    for pattern, size in ("*.nbi", 0), ("*.nbc", 900):
        (path,) = (tmp_path / "cache/ltesim").rglob(pattern)
        os.truncate(path, size)
        assert toy(CALL) == (["2"], 1)
    assert toy(CALL) == (["2"], 0)


def test_a_cache_on_a_full_disk_keeps_nothing_and_stops_nothing(toy, tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))"
    assert toy(full + CALL) == (["2"], 1)  # the index fits, and the code does not
    assert not list(tmp_path.rglob("*.nb*"))


def test_a_cache_that_cannot_be_made_is_not_replaced_by_one_that_could_go_stale(toy, tmp_path):
    (tmp_path / "cache").touch()
    assert toy(CALL) == (["2"], 1)
    assert not list(tmp_path.rglob("*.nb*"))
