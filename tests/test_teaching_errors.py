"""A newcomer's slip gets the mend, and a wild guess gets no far-fetched suggestion."""

import re
import shlex
from pathlib import Path

import networkx as nx
import pytest

import rtbcm as rt
from rtbcm._util.suggestions import closest
from rtbcm.cli.run import overrides_from
from tests.support import run_here

SCENARIO = {
    "runs": 1,
    "until": 1,
    "network": {"kind": "edges", "edges": [["ann", "bo"], ["bo", "cy"]]},
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("views.csv").write_text("name,opinion\ncy,0.75\nann,0\nbo,0.25\n")
    Path("capitals.csv").write_text("name,opinion\nAnn,0\nbo,0.25\ncy,0.75\n")
    Path("ties.csv").write_text("source,target\nann,bo\nbo,cy\ncy,ann\n")


def run_with(*assignments):
    return run_here(SCENARIO, overrides=overrides_from(list(assignments), None))


@pytest.mark.parametrize(
    ("key", "text", "values"),
    [
        ("confidence", "0.2,0.3", [0.2, 0.3]),
        ("confidence", "[0.2, 0.3]", [0.2, 0.3]),
        ("rule.rate", "0.1, .2", [0.1, 0.2]),
        ("rule.rate", "[0.1, 0.2]", [0.1, 0.2]),
        ("rule.mutual", "true,false", [True, False]),
        ("process", "gamma,weibull", ["gamma", "weibull"]),
        ("start", "ordinary,stationary", ["ordinary", "stationary"]),
        ("runs", "1,2", [1, 2]),
    ],
)
def test_several_values_get_a_sweep_that_works_as_printed(key, text, values):
    with pytest.raises(ValueError, match=f"sweep.{key}=") as caught:
        run_with(f"{key}={text}")
    (assignment,) = shlex.split(re.search('--set (".*")', str(caught.value))[1])
    assert list(run_with(assignment).summary[key]) == values


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("bound=0.3", "bound is not a key. Did you mean 'confidence'"),
        ("sweep.epsilon=[0.3]", "Did you mean 'confidence'"),
        ("rule.bound=0.3", "The bound is 'confidence', at the top"),
        ("N=100", "Did you mean 'network.n'"),
        ("confidence=0,3", r"one number, write 0\.3\.$"),
        ("runs=1,000", r"one number, write 1000\.$"),
        ("until=2,5", r"write 2\.5\. To try each"),
        ("opinions=0.1,0.2,0.3", r"with brackets: \[0.1, 0.2, 0.3\]"),
        ("opinions=veiws.csv", "There is no such file"),
        ("opinions=capitals.csv", r"'Ann' and 'ann' differ in case, .* alike\.$"),
        ("network=tise.csv", 'write network = { kind = "file"'),
        ("network=random", "Choose from: .*erdos_renyi"),
        ("tolerance=0.1", "Choose from: .*agreement_tolerance.*convergence_tolerance"),
    ],
)
def test_a_slip_on_the_command_line(assignment, message):
    with pytest.raises(ValueError, match=message):
        run_with(assignment)


def test_a_file_named_by_set_is_read():
    results = run_with("opinions=views.csv", "confidence=views.csv", "network=ties.csv")
    model = results.rebuild(results.runs.iloc[0])
    assert list(model.opinions) == list(model.confidence) == [0, 0.25, 0.75]
    assert model.network.edge_count == 6
    assert results.manifest["scenario"]["title"] == "On ties"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bound": 0.3}, "'bound'. Did you mean 'confidence'"),
        ({"confidense": 0.3}, "Did you mean 'confidence'"),
        ({"shape": 2}, "Give shape= to the process"),
        ({"opinions": "views.csv"}, r"file\. To .* opinions=read_node_values\('views.csv'\)"),
        ({"opinions": Path("views.csv")}, r"opinions=read_node_values\('views.csv'\)"),
        ({"opinions": {"1": 0, "ann": 1}}, "'1' is not 1: text and numbers"),
        ({"opinions": {1: 0, "ann ": 1}}, "differ in spaces"),
        ({"process": {("Ann", 1): rt.Dirac()}}, "differ in case"),
    ],
)
def test_a_slip_in_python(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        rt.OpinionModel(network=nx.Graph([("ann", 1)]), **settings)


def test_a_node_table_in_another_case_is_noted():
    notes = rt.read_network("ties.csv", nodes="capitals.csv").notes
    assert any("'ann' and 'Ann' differ in case" in note for note in notes)


@pytest.mark.parametrize(
    ("name", "meant"),
    [("Erdos-Renyi", "erdos_renyi"), ("erdos", "erdos_renyi"), ("p_it", None), ("rule", None)],
)
def test_only_a_near_and_single_name_is_offered(name, meant):
    assert closest(name, ["erdos_renyi", "p_in", "p_ot", "runs", "rate"]) == meant
