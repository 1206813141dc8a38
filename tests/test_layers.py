"""Imports run one way: between the packages, between their folders, and among their modules."""

import ast
import graphlib

import pytest

from support.sources import ROOT

PACKAGES = {
    "flightsw": ROOT / "flightsw",
    "flightpil": ROOT / "pil/flightpil",
    "flightground": ROOT / "ground/flightground",
}
# Each may import those before it. Names that share a tuple may not import each other.
LAYERS = [
    ("flightsw.num",),
    ("flightsw.filters", "flightsw.models"),
    ("flightsw.kit",),
    ("flightsw.flight",),
    ("flightsw.navigators",),
    ("flightpil.base",),
    ("flightpil.generate",),
    ("flightpil.derive",),
    ("flightpil.records",),
    ("flightpil.build",),
    ("flightpil.engines",),
    ("flightpil.analysis",),
    ("flightground.base",),
    ("flightground.page",),
    ("flightground.formats",),
    ("flightground.flight",),
    ("flightground.missions",),
    ("flightground.cases",),
    (
        "flightground.trial",
        "flightground.campaign",
        "flightground.review",
        "flightground.export",
        "flightground.solve",
    ),
    ("flightground.cli",),
    ("flightground.api", "flightground.__main__"),
    ("flightground.pytest_plugin",),
]
RANKS = {name: rank for rank, names in enumerate(LAYERS) for name in names}
TEMPLATE = PACKAGES["flightground"] / "cases/starter"


def sources():
    """The text of each module by its name. The starter is a user's code, not the package's."""
    found = {}
    for folder in PACKAGES.values():
        for path in folder.rglob("*.py"):
            parts = path.relative_to(folder.parent).with_suffix("").parts
            if TEMPLATE not in path.parents:
                found[".".join(parts).removesuffix(".__init__")] = path.read_text()
    return found


def imports(texts):
    """What each module imports of the others, in functions and for type checking too."""
    graph = {}
    for module, text in texts.items():
        named = set()
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                named |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{module} has a relative import"
                for alias in node.names:
                    inner = f"{node.module}.{alias.name}"
                    named.add(inner if inner in texts else node.module)
        graph[module] = (named & texts.keys()) - PACKAGES.keys()
    return graph


def layer_of(module):
    return ".".join(module.split(".")[:2])


def wrong_way(graph):
    return [
        f"{module} imports {other}"
        for module, others in graph.items()
        for other in sorted(others)
        if layer_of(other) != layer_of(module) and RANKS[layer_of(other)] >= RANKS[layer_of(module)]
    ]


def test_every_module_is_in_a_layer():
    assert {layer_of(module) for module in sources()} - PACKAGES.keys() == RANKS.keys()


def test_each_layer_imports_only_those_before_it():
    assert wrong_way(imports(sources())) == []


def test_no_modules_import_each_other():
    order = list(graphlib.TopologicalSorter(imports(sources())).static_order())
    assert order.index("flightpil.base.errors") < order.index("flightground.api")


def test_one_mission_imports_no_other_but_the_star_camera():
    missions = {path.parent.name for path in PACKAGES["flightground"].glob("missions/*/quick.toml")}
    for module, used in imports(sources()).items():
        if layer_of(module) == "flightground.missions":
            reached = {name.split(".")[2] for name in (module, *used) if ".missions." in name}
            # The star camera is a sensor for the others.
            others = set() if ".missions.stars" in module else {"stars"}
            assert len(reached & missions - others) <= 1, module


def test_planted_imports_are_found():
    texts = sources()
    texts["flightground.page.blocks"] += "\ndef late():\n    from flightground.flight import page\n"
    graph = imports(texts)
    assert wrong_way(graph) == ["flightground.page.blocks imports flightground.flight.page"]
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(graph).prepare()
