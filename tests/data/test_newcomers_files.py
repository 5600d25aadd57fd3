"""Files as people save them: each is read rightly, or the doubt is named."""

import numpy as np
import pandas as pd
import pytest

import rtbcm as rt
from rtbcm._util.digits import with_error
from rtbcm.cli.inspect import inspect
from rtbcm.viz.report import report
from tests.support import run_here

CLUBS = {frozenset({"Ann", "Bo", "Cy"}), frozenset({"Cy", "Di"})}


@pytest.fixture
def write(tmp_path):
    def write(text, name="file.csv"):
        (path := tmp_path / name).write_text(text, "utf-8")
        return path

    return write


@pytest.mark.parametrize(("column", "is_noted"), [("Age", True), ("opinion", False)])
def test_a_column_that_was_guessed_is_named(write, caplog, column, is_noted):
    rt.read_node_values(write(f"Name,{column},Tax\nAnn,20,Agree\nBo,21,Disagree\n"))
    assert ("taken from 'Age', and not from 'Tax'" in caplog.text) == is_noted


@pytest.mark.parametrize(("values", "is_noted"), [([1, 5, -99], True), ([10, 80, 99], False)])
def test_a_code_for_no_answer_is_named(caplog, values, is_noted):
    rt.read_node_values(pd.DataFrame({"name": list("abc"), "tax": values}))
    assert ("If it means no answer" in caplog.text) == is_noted


def test_someone_with_no_answer_can_be_left_out_as_the_error_says(write):
    ties = write("source,target\nAnn,Bo\nBo,Di\n", "ties.csv")
    opinions = rt.read_node_values(write("name,tax\nAnn,1\nBo,2\nDi,\n"))
    with pytest.raises(ValueError, match=r"'Di'.*ignore="):
        rt.OpinionModel(network=rt.read_network(ties), opinions=opinions)
    model = rt.OpinionModel(network=rt.read_network(ties, ignore=["Di"]), opinions=opinions)
    assert list(model.opinions) == [1, 2]


@pytest.mark.parametrize(
    ("layout", "text"),
    [
        ("columns", "Choir,Board\nCy,Ann\nDi,Bo\n,Cy\n"),
        ("ticks", "Name,Board,Choir\nAnn,x,\nBo,X,\nCy,x,x\nDi,,x\n"),
        ("ticks", ",Board,Choir\nAnn,1,0\nBo,1,0\nCy,1,1\nDi,0,1\n"),
        ("named_lines", 'Group,Members\nBoard,"Ann, Bo, Cy"\nChoir,"Cy,Di"\n'),
        ("ticks", "student,chess club,choir\nAnn,1,0\nBo,1,0\nCy,1,1\nDi,0,1\n"),
        ("columns", "Team 1,Team 2\nAnn,Cy\nBo,Di\nCy,\n"),
    ],
)
def test_sheets_of_groups(write, layout, text):
    assert set(map(frozenset, rt.read_groups(write(text), layout).members)) == CLUBS
    with pytest.raises(ValueError, match=f"layout='{layout}'"):
        rt.read_groups(write(text))


def test_ticks_from_pandas_and_from_r(write):
    crossed = pd.crosstab(pd.Series(["Ann", "Bo", "Cy", "Cy", "Di"]), pd.Series(list("bbbcc")))
    from_r = write('"b" "c"\n"Ann" 1 0\n"Bo" 1 0\n"Cy" 1 1\n"Di" 0 1\n')
    for given in (crossed, from_r):
        groups = rt.read_groups(given, "ticks")
        assert set(map(frozenset, groups.members)) == CLUBS
        assert list(groups.edge_attributes["name"]) == ["b", "c"]


def test_names_with_commas_stay_whole_between_semicolons(write):
    groups = rt.read_groups(write('chess,"Smith, Ann; Lee, Bo"\n'), "named_lines", delimiter=",")
    assert groups.members == (("Smith, Ann", "Lee, Bo"),)


def test_full_columns_of_groups_are_not_taken_for_rows_in_silence(write):
    notes = rt.read_groups(write("Choir,Chess,Darts\na,b,c\nd,e,f\n")).notes
    assert "layout='columns'" in notes[-1]


def test_a_mark_that_is_no_tick_is_refused(write):
    with pytest.raises(ValueError, match="Line 3 has 'maybe'"):
        rt.read_groups(write("Name,Board\nAnn,x\nBo,maybe\nCy,x\n"), "ticks")


def test_memberships_that_are_read_as_ties_are_named(write):
    network = rt.read_network(write("person,group\nann,board\nbo,board\nbo,choir\n"))
    assert any("group_file" in note for note in network.notes)


@pytest.mark.parametrize("year", [2024, 2042])
def test_a_mistyped_year_is_named(write, capsys, year):
    rows = [f"{year if day == 9 else 2024}-03-{day:02},ann,bo" for day in range(1, 29)]
    inspect(write("\n".join(["date,source,target", *rows])), None, {})
    said = capsys.readouterr().out
    assert ("1 contact far from the rest, as at 2042-03-09" in said) == (year == 2042)
    assert "days, from 2024-03-01 to" in said


def test_a_horizon_past_the_end_of_a_log_is_warned_of():
    log = rt.ContactLog("ab", [1, 2, 3], [0] * 3, [1] * 3)
    with pytest.warns(UserWarning, match="loop=True"):
        rt.OpinionModel(scheduler=rt.Replay(log), until=30)
    rt.OpinionModel(scheduler=rt.Replay(log, loop=True), until=30)


def test_a_logs_report_answers_its_title_and_keeps_the_readers_notes(write):
    # Ann has met Bo before Bo meets Cy, so in the log's own order only Bo and Cy end alike.
    rows = [f"{86400 * k},{'Ann,Bo' if k < 10 else 'Bo,Cy'}" for k in range(1, 40)]
    log = write("\n".join(["time,source,target", *rows, "5,ann,ann"]), "log.csv")
    zoom = {"panel": 1, "time_range": [400_000, 420_000], "value_range": [0, 1]}
    null = {"kind": "replay", "null": "poisson"}
    scenario = {
        **{"log": str(log), "confidence": 1, "runs": 30, "time_unit": "seconds"},
        "cases": [{"label": "log", "scheduler": "replay"}, {"label": "null", "scheduler": null}],
        **{"baseline": {"case": "null"}, "explain": {"case": "log"}},
        "figures": [{"kind": "series", "name": "Q", "zoom": zoom}],
    }
    page = report(results := run_here(scenario))
    assert "<b>Yes, timing changes the final agreement" in page
    assert "log.csv: Some labels differ only in case, such as &#x27;Ann&#x27;, &#x27;ann" in page
    assert "log.csv: It has 4 nodes and 2 ties." in page
    for axes in rt.plot_results(results)["Q"].axes:
        days = [float(label.get_text()) for label in axes.get_xticklabels()]
        assert axes.get_xlabel() == "time (days)"
        assert axes.get_xticks() == pytest.approx(np.multiply(days, 86400))
        assert np.histogram(axes.get_xticks(), axes.get_xlim())[0] >= 2

    scenario["cases"][0]["confidence"] = 0.1  # Then the two differ in more than timing.
    assert "<b>" not in report(run_here(scenario | {"figures": []}))


def test_the_noise_of_floats_is_no_standard_error():
    assert with_error(2 / 3, 7.9e-18) == "0.667"


@pytest.mark.parametrize(
    ("text", "mend"),
    [("[sweep]\nseed = [1]\nuntil = 50", r"above \[sweep\]"), ("rule = “deffuant”", "straight")],
)
def test_slips_in_a_scenario(write, text, mend):
    with pytest.raises(ValueError, match=mend):
        run_here(write(text, "mine.toml"))
