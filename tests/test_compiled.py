import os
import shutil
import subprocess
import sys
from pathlib import Path

import ltesim

CALL = """
from ltesim.compiled import announcing_compiles
from ltesim.outer import outer
with announcing_compiles():
    print(outer(1))
"""


def test_a_kernel_compiles_once_among_processes_and_again_when_what_it_imports_changes(tmp_path):
    package = tmp_path / "ltesim"
    package.mkdir()
    shutil.copy(Path(ltesim.__file__).with_name("compiled.py"), package)
    (package / "__init__.py").touch()
    (package / "inner.py").write_text("STEP = 1\n")
    (package / "outer.py").write_text(
        "from ltesim.compiled import kernel\nfrom ltesim import inner\n"
        "@kernel\ndef outer(x):\n    return x + inner.STEP\n"
    )

    def run_together(count):
        environment = os.environ | {
            "NUMBA_CACHE_DIR": str(tmp_path),
            "PYTHONDONTWRITEBYTECODE": "1",
        }
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "-c", CALL]
        started = [
            subprocess.Popen(command, cwd=tmp_path, env=environment, **pipes) for _ in range(count)
        ]
        results, notices = zip(*(process.communicate() for process in started), strict=True)
        return set(results), "".join(notices).count("Compiling kernels")

    assert run_together(3) == ({"2\n"}, 1)
    (package / "inner.py").write_text("STEP = 5\n")
    assert run_together(1) == ({"6\n"}, 1)
