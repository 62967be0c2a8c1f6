"""The quick way through a large YAML file, against the ordinary one."""

import geoadj
from geoadj.formats.parsing import yaml_tree
from geoadj.formats.parsing.decoding import Source


def test_the_quick_way_through_large_yaml_gives_the_same_tree(monkeypatch):
    rows = "  - [A, 010, 1.5]\n  - [A, -B, 45-00-00, 2]\n"
    for text in (
        f"a:\n{rows}  - [C, 12,5]\n{rows}b: 1\n",
        f"title: |\n{rows}a:\n{rows}",
        f"a:\n{rows}    more\nb:\n{rows}",
    ):
        outcomes = []
        for large in (0, 10**9):
            monkeypatch.setattr(yaml_tree, "LARGE", large)
            try:
                tree = yaml_tree.parse_yaml(Source("n", text))[0]
                outcomes.append((tree, tree.lines, [(row.line, row.glued) for row in tree["a"]]))
            except geoadj.InputError as error:
                outcomes.append(str(error))
        assert outcomes[0] == outcomes[1]
