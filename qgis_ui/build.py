"""Build the zip that QGIS installs, with the engine's wheel inside: `python run.py plugin`."""

import argparse
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "qgis_ui" / "roadwright_qgis"


def build(folder: Path) -> Path:
    """Write the zip in a folder, and return its path."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", scratch]
        made = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
        if made.returncode:
            sys.exit(f"The wheel could not be built.\n{made.stderr}")
        (wheel,) = Path(scratch).glob("*.whl")
        version = wheel.name.split("-")[1]
        files = {
            path.relative_to(PACKAGE).as_posix(): path.read_bytes()
            for path in PACKAGE.rglob("*")
            if path.suffix in {".py", ".svg", ".txt"}
        }
        files[wheel.name] = wheel.read_bytes()
    files |= {path.name: path.read_bytes() for path in ROOT.glob("LICENSE*")}
    files["metadata.txt"] = files["metadata.txt"].replace(b"=unbuilt", f"={version}".encode())
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{PACKAGE.name}-{version}.zip"
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in sorted(files):
            archive.writestr(f"{PACKAGE.name}/{name}", files[name])
    return target


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "dist", help="the folder for the zip")
    sys.stdout.write(f"{build(parser.parse_args().out)}\n")
