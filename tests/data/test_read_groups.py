"""Files of groups, with those that XGI writes."""

import json

import pandas as pd
import pytest
import xgi

import rtbcm as rt
from tests.support import run_cli

CLUBS = {frozenset("abc"), frozenset("cd")}


def sets(groups):
    return set(map(frozenset, groups.members))


def written(tmp_path, text):
    (path := tmp_path / "groups.txt").write_text(text, "utf-8")
    return path


@pytest.fixture
def hypergraph():
    graph = xgi.fast_random_hypergraph(25, [0.03, 0.004, 0.001], seed=1)
    graph.add_node(99)
    graph.set_node_attributes({node: {"view": node / 100} for node in graph.nodes})
    graph.set_edge_attributes({edge: {"weight": edge + 1} for edge in graph.edges})
    return graph


def as_text(graph):
    return {
        str(edge): set(map(str, members))
        for edge, members in graph.edges.members(dtype=dict).items()
    }


def test_xgis_hif_is_read_with_its_attributes_and_its_lone_nodes(tmp_path, hypergraph):
    xgi.write_hif(hypergraph, path := tmp_path / "graph.json")
    groups = rt.read_groups(path)
    names, weights = groups.edge_attributes["name"], groups.edge_attributes["weight"]
    assert dict(zip(names, map(set, groups.members), strict=True)) == as_text(hypergraph)
    assert weights.tolist() == [int(name) + 1 for name in names]
    model = rt.OpinionModel(network=groups, opinions="view", confidence=0.505)
    assert model.opinions.tolist() == [node / 100 for node in (*range(25), 99)]
    with pytest.raises(ValueError, match="Use read_groups"):
        rt.read_network(path)


@pytest.mark.parametrize(
    ("write", "layout"), [(xgi.write_edgelist, None), (xgi.write_bipartite_edgelist, "memberships")]
)
def test_xgis_tables_are_read(tmp_path, hypergraph, write, layout):
    write(hypergraph, path := tmp_path / "graph.txt")
    assert sets(rt.read_groups(path, layout)) == set(map(frozenset, as_text(hypergraph).values()))


@pytest.mark.parametrize(
    ("graph", "note"),
    [
        (xgi.DiHypergraph([([1, 2], [2, 3])]), "directed"),
        (xgi.SimplicialComplex([[1, 2, 3]]), "simplicial"),
    ],
)
def test_what_hif_declares_is_noted(tmp_path, graph, note):
    xgi.write_hif(graph, path := tmp_path / "graph.json")
    groups = rt.read_groups(path)
    assert frozenset("123") in sets(groups) and note in " ".join(groups.notes)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a b c\nc d\n", {}),
        ("# clubs\r\na,b,c\r\nc,d,\r\n\r\n", {}),
        ("\ufeffmember1;member2;member3\na;b;c\nc;d;NA\n", {}),
        ("a b c a\nc d\nd\n", {}),
        ("go: a b c\nrugby: c d\n", {"layout": "named_lines"}),
        ("person,club\na,go\nb,go\nc,rugby\nc,go\nd,rugby\n", {}),
        ("Clubs\nTeam ID,Role,Member name\n1,x,a\n1,y,b\n1,y,c\n2,x,c\n2,y,d\n", {}),
        ("go a\ngo b\ngo c\nrugby c\nrugby d\n", {"columns": "group,node"}),
    ],
)
def test_an_ordinary_table_is_read(tmp_path, text, options):
    assert sets(rt.read_groups(written(tmp_path, text), **options)) == CLUBS


def test_a_dataframe_is_read():
    assert sets(rt.read_groups(pd.DataFrame([["a", "b", "c"], ["c", "d", None]]))) == CLUBS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 1\n2 1\n3 2\n1 2\n", "two cells"),
        ("go: a b c\nrugby: c d\n", "first column"),
        ("club,member 1,member 2,member 3\ngo,a,b,c\nrugby,c,d\n", "first column"),
        ("g1 a b c\ng2 c d\ng3 a d\ng4 b d\n", "first column"),
        ("who,where,role\na,go,x\nb,go,y\nc,go,y\nc,rugby,x\nd,rugby,y\n", "first column"),
        ("1 2 3 0.5\n2 3 1.5\n", "as weights would"),
        ("paper,authors\n1,a;b\n2,b;c\n3,a;c\n", "None of its groups"),
        ("*Vertices 2\n*Edges\n1 2\n", "Use read_network"),
        (
            json.dumps({"incidences": [{"edge": 1, "node": 1}], "edges": [{"edge": 2}]}),
            "'2' is empty",
        ),
        (json.dumps({"incidences": [{"edge": 1, "node": k} for k in (1, "1")]}), "Rename one"),
        (json.dumps({"incidences": [{"edge": 1}]}), "has no 'node'"),
        ('// from XGI\n{"incidences": []}', "not one sound piece of JSON"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        rt.read_groups(written(tmp_path, text))


def test_inspect_describes_groups(tmp_path):
    shown = run_cli("inspect", written(tmp_path, "a b c\nc d\n"), "--as", "groups").stdout
    assert "groups           2" in shown and "sizes            2 to 3" in shown
