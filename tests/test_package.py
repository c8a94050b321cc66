import ast
import subprocess
import sys

import nbformat
import pytest

import gbdlib
import gbdlib.burden
import gbdlib.estimation
import gbdlib.present
from tests.support import ROOT


def test_import_and_help_load_no_heavy_library():
    code = "import sys, gbdlib.commands.cli, gbdlib.commands.report; "
    code += "print(*{'numpy', 'pandas', 'pyarrow', 'plotnine'} & set(sys.modules))"
    assert not subprocess.check_output([sys.executable, "-c", code]).strip()


@pytest.mark.slow
def test_a_type_checker_sees_every_public_name(tmp_path):
    packages = [gbdlib, gbdlib.burden, gbdlib.estimation, gbdlib.present]
    names = [f"{package.__name__}.{name}" for package in packages for name in package.__all__]
    lines = [f"import {package.__name__}" for package in packages]
    lines += [f"reveal_type({name})" for name in names] + ["gbdlib.load_study('a').rates(levle=1)"]
    command = [sys.executable, "-m", "mypy", "--config-file=", "--ignore-missing-imports"]
    command += ["--follow-imports=silent", "--cache-dir", tmp_path, "-c", "\n".join(lines)]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert said.count("Revealed type") == len(names) and 'type is "Any"' not in said, said
    assert 'Unexpected keyword argument "levle"' in said


@pytest.mark.parametrize("package", [gbdlib, gbdlib.burden, gbdlib.estimation, gbdlib.present])
def test_every_public_name_loads_and_is_documented(package):
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    for name in package.__all__:
        assert getattr(package, name) is not None
        assert f"`{name}" in manual


@pytest.mark.parametrize("path", sorted(ROOT.glob("chapters/*.ipynb")), ids=lambda path: path.stem)
def test_a_chapter_is_clean_parameterised_and_uses_public_names_only(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    assert code[0].metadata.tags == ["parameters"]
    tree = ast.parse("\n".join(cell.source for cell in code))
    modules = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert {name for name in modules if name.startswith("gbdlib.")} == {"gbdlib.present"}
