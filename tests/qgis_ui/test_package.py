import ast
import configparser
import io
import sys
import zipfile

from roadwright import __version__
from roadwright_qgis.core.engine import PLUGIN


def imports(path):
    tree = ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_the_plugin_needs_only_pyqgis_and_the_standard_library_of_python_3_9():
    used = {name.partition(".")[0] for path in PLUGIN.rglob("*.py") for name in imports(path)}
    assert used - (sys.stdlib_module_names - {"tomllib"}) == {"qgis", "roadwright_qgis"}


def test_the_zip_holds_the_engine_of_its_own_version(plugin_zip):
    metadata = configparser.ConfigParser()
    with zipfile.ZipFile(plugin_zip) as archive:
        assert {name.partition("/")[0] for name in archive.namelist()} == {"roadwright_qgis"}
        assert not [name for name in archive.namelist() if "__pycache__" in name]
        metadata.read_string(archive.read("roadwright_qgis/metadata.txt").decode())
        wheel = archive.read(f"roadwright_qgis/roadwright-{__version__}-py3-none-any.whl")
    assert metadata["general"]["version"] == __version__
    assert "roadwright/cli/panel.py" in zipfile.ZipFile(io.BytesIO(wheel)).namelist()
