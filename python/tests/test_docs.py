"""The Python code in the docs runs as it is written."""

import re
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "python/README.md",
        "docs/python.md",
        "docs/continual.md",
        "docs/unknown.md",
        "docs/novelty.md",
        "docs/groups.md",
        "docs/text.md",
        "docs/from-plasticity.md",
        "docs/devices.md",
        "docs/spiking.md",
    ],
)
def test_a_pages_code_runs(page, root, tmp_path, monkeypatch):
    blocks = re.findall(r"^```python\n(.*?)^```", (root / page).read_text(), re.MULTILINE | re.DOTALL)
    assert blocks
    (tmp_path / "data").symlink_to(root / "data")
    (tmp_path / "page.py").write_text("\n".join(blocks))
    monkeypatch.setenv("PYTHONPATH", str(root / "python"))
    monkeypatch.setenv("MPLBACKEND", "agg")
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
