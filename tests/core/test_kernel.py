import subprocess
import sys

HEADER = "from hopfscope.core.kernel import kernel\n"


def test_a_cached_kernel_notices_a_change_in_a_file_that_it_calls(tmp_path):
    (tmp_path / "outer.py").write_text(HEADER + "from inner import f\n@kernel\ndef g():\n    return f()\n")
    for value in ("1", "22"):
        (tmp_path / "inner.py").write_text(HEADER + f"@kernel\ndef f():\n    return {value}\n")
        command = [sys.executable, "-c", "from outer import g; print(g())"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True).strip() == value
