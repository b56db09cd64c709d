"""The wheel, the public names, and the direction of imports."""

import re
import shutil
import zipfile
from pathlib import Path

from support import EXAMPLES, ROOT, python

import stlc

# A module may import from its own row and from those below it.
LAYERS = [
    ["cli", "__main__"],
    ["exploration"],
    ["analysis"],
    ["testing", "reference"],
    ["monitor", "loader"],
    ["codegen"],
    ["passes"],
    ["syntax", "traces"],
    ["logic"],
    ["errors", "extras", "files", "encodings", "progress", "_checkout"],
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def test_imports_run_one_way():
    """Those inside functions count too. The one exception is how a monitor offers `explain`."""
    upward = set()
    for folder in ("stlc", "passes", "codegen"):
        for path in (ROOT / folder).rglob("*.py"):
            own = (
                path.relative_to(ROOT / "stlc" if folder == "stlc" else ROOT)
                .with_suffix("")
                .parts[0]
            )
            imported = re.findall(
                r"^ *(?:from|import) stlc\.(\w+)", path.read_text("utf-8"), re.MULTILINE
            )
            upward |= {(own, other) for other in imported if LEVEL[other] < LEVEL.get(own, 0)}
    assert upward == {("monitor", "analysis")}


def test_every_public_name_is_there_and_documented():
    docs = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    for name in stlc.__all__:
        assert getattr(stlc, name).__doc__
        assert re.search(rf"[`.]{name}\b", docs), name


def test_the_wheel_runs_outside_the_checkout(write, monkeypatch):
    for name in ("stlc", "passes", "codegen"):
        shutil.copytree(ROOT / name, Path("source", name))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, "source")
    monkeypatch.delenv("PYTHONPATH")
    python(
        "-m",
        "pip",
        "wheel",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "./source",
        check=True,
    )
    with zipfile.ZipFile(*Path().glob("*.whl")) as wheel:
        wheel.extractall("site")
        assert {name.split("/")[0] for name in wheel.namelist() if "dist-info" not in name} == {
            "stlc"
        }
    script = "import stlc.cli, stlc.codegen; print(stlc.codegen.__file__); stlc.cli.main()"
    result = python("-c", script, "check", EXAMPLES / "sir.stl", EXAMPLES / "sir.csv", cwd="site")
    assert str(Path("site/stlc/codegen").resolve()) in result.stdout
    assert "phi2: satisfied" in result.stdout
