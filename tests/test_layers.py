"""import-linter holds the layers. This holds what it cannot: no two files import each other."""

import graphlib

import grimp


def test_no_import_cycle_even_for_types():
    packages = ("ordertrail.events", "ordertrail.recovery", "ordertrail.service")
    graph = grimp.build_graph(*packages, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(imports) > 200
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)
