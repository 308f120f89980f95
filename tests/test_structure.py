"""No module imports itself by way of others. `lint-imports` checks the layers."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp
import pytest

import tagloss


def import_order(package):
    """Imports for type checking, and those inside functions, count too."""
    graph = grimp.build_graph(package, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    return list(TopologicalSorter(imports).static_order())


def test_there_is_no_import_cycle():
    order = import_order("tagloss")
    assert order.index("tagloss.base.errors") < order.index("tagloss.cli.commands")


def test_a_cycle_through_type_checking_would_be_noticed(tmp_path, monkeypatch):
    (folder := tmp_path / "cyclic").mkdir()
    (folder / "__init__.py").touch()
    (folder / "a.py").write_text("import cyclic.b")
    (folder / "b.py").write_text("if TYPE_CHECKING:\n    import cyclic.a")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(CycleError):
        import_order("cyclic")


def test_options_never_travel_by_locals():
    paths = list(Path(tagloss.__file__).parent.rglob("*.py"))
    calls = [
        f"{path.name}:{node.lineno}"
        for path in paths
        if "locals" in (source := path.read_text(encoding="utf-8"))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Name) and node.id == "locals"
    ]
    assert (len(paths) > 100, calls) == (True, [])


@pytest.mark.parametrize("name", tagloss.__all__)
def test_a_public_name_is_there_and_in_the_reference(name):
    reference = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    assert getattr(tagloss, name)
    assert f"::: tagloss.{name}\n" in reference or name == "__version__"
