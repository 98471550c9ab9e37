"""Imports point down the layers, and the public names stay."""

import ast
from pathlib import Path

import trialsize as ts

LAYERS = [
    ["design"],
    ["analysis"],
    ["exact", "formulas"],
    ["simulation"],
    ["planning"],
    ["report", "files", "validation"],
    ["cli", "web"],
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def test_no_import_points_upward():
    root = Path(ts.__file__).parent
    upward = [
        (path.name, node.module)
        for path in root.glob("*/**/*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("trialsize.")
        if DEPTH.get(node.module.split(".")[1], 0) > DEPTH[path.relative_to(root).parts[0]]
    ]
    assert upward == []


def test_released_names():
    released = {"Design", "InputError", "detectable_effect", "power", "sample_size"}
    released |= {"power_curve", "report", "sensitivity", "analyze", "mover", "simulate"}
    assert set(ts.__all__) == released | {"__version__"}
