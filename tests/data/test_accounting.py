"""A reading accounts for its file: it chooses well, or refuses and names the choice."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest

import rtbcm as rt
from rtbcm.cli.inspect import inspect, require_network
from tests.data.support import contacts, edges, notes

RING = "chooser,chosen,remark\n1,2,\n2,3,new\n3,4,\n4,5,\n5,1,\n"
SCANS = (
    "# timestamp,user_a,user_b,rssi\n0,1,-1,0\n0,2,-2,-88\n0,3,4,-70\n300,1,2,-65\n600,2,3,-80\n"
)


def all_pairs(header, no, yes):
    ties = {("a", "b"), ("c", "d"), ("d", "a")}
    rows = (f"{a},{b},{yes if (a, b) in ties else no}" for a, b in permutations("abcde", 2))
    return "\n".join([header, *rows]), ties


@pytest.mark.parametrize(
    ("name", "no", "yes"),
    [("advice_tie", 0, 1), ("friend", "No", "Yes"), ("link", "F", "T"), ("weight", 0, 2)],
)
def test_a_list_of_every_pair_is_no_complete_graph(saved, name, no, yes):
    text, ties = all_pairs(f"ego,alter,{name}", no, yes)
    network = rt.read_network(saved(text), True)
    assert (set(edges(network)), len(network.nodes)) == (ties, 5)
    assert "Left out 17 rows" in notes(network)
    assert rt.read_network(saved(text), True, columns="source,target").edge_count == 20


def test_two_columns_that_may_be_the_tie_are_named(saved):
    text, ties = all_pairs("ego,alter,advice,friend", "0,1", "1,0")
    with pytest.raises(ValueError, match=r"'advice' and 'friend' may say.*'tie': 'advice'"):
        rt.read_network(saved(text))
    assert set(edges(rt.read_network(saved(text), True, columns={"tie": "advice"}))) == ties


@pytest.mark.parametrize(
    ("name", "no", "yes", "mend"),
    [("q7", "no", "sí", {"columns": {"tie": "q7"}}), ("tie", 2, 1, {"drop": "tie != 1"})],
)
def test_a_column_that_may_say_no_is_named_with_a_mend_that_works(saved, name, no, yes, mend):
    text, ties = all_pairs(f"ego,alter,{name}", no, yes)
    with pytest.raises(ValueError, match=f"'{name}' may say whether.*{next(iter(mend))}="):
        rt.read_network(saved(text))
    assert set(edges(rt.read_network(saved(text), True, **mend))) == ties


def test_every_pair_of_those_who_answered(saved):
    rows = (f"{a},{b},{int(b == a + 1)}" for a in range(5) for b in range(20) if a != b)
    assert len(edges(rt.read_network(saved("\n".join(["ego,alter,friend", *rows]))))) == 5


def test_ids_households_and_one_zero_delete_no_tie(saved):
    homes = (f"{h}_{i},{h}_{j},{int(j == 1)}" for h in "abc" for i, j in combinations(range(4), 2))
    for text, ties in [
        ("source,target,edge\na,b,3\nb,c,0\nc,d,1\nd,e,2\n", 4),
        ("source,target,weight\na,b,2\na,c,0\na,d,1\nb,c,5\nb,d,2\nc,d,1\n", 6),
        ("\n".join(["source,target,married", *homes]), 18),
    ]:
        assert len(edges(rt.read_network(saved(text)))) == ties


def test_dropping_a_label_spares_those_with_the_same_value(saved):
    long = 1234567890123456789
    path = saved(f"from,to\n7,1\n007,2\n{long},3\n{long - 1},4\n")
    network = rt.read_network(path, True, drop=["from = 007", f"from = {long}"])
    assert set(edges(network)) == {("7", "1"), (str(long - 1), "4")}


def test_a_flag_on_a_few_ties_only_describes_them(saved):
    text = "from,to,kin\n1,2,0\n2,3,1\n3,4,0\n4,5,0\n5,6,1\n"
    assert len(edges(rt.read_network(saved(text)))) == 5


@pytest.mark.parametrize("header", [None, True])
def test_a_header_over_a_mostly_empty_column_is_no_title(saved, header):
    assert len(edges(rt.read_network(saved(RING), header=header))) == 5
    text = "respondent,score,comment\nann,0.2,\nbo,0.9,moved away\ncy,0.5,\ndi,0.4,\n"
    assert list(rt.read_node_values(saved(text), header=header)) == ["ann", "bo", "cy", "di"]


@pytest.mark.parametrize("first", [["source", "target"], ["#", "b"], ["sep=", "b"], ["x y", "1"]])
@pytest.mark.parametrize("columns", [None, ["p", "q"]])
def test_a_data_frames_rows_are_all_data(first, columns):
    frame = pd.DataFrame([first, ["2", "3"], ["3", "4"]], columns=columns)
    assert set(edges(rt.read_network(frame, True))) == {tuple(first), ("2", "3"), ("3", "4")}


def test_a_marker_is_no_one_but_the_person_beside_it_stays(saved):
    network = rt.read_network(saved(SCANS + "600,9,-1,0\n"), ignore=[-1, "-2"])
    assert network.nodes == ("1", "2", "3", "4", "9")
    assert set(edges(network)) == {("3", "4"), ("1", "2"), ("2", "3")}


@pytest.mark.parametrize(
    ("drop", "times"),
    [
        ("user_b < 0", [0, 300, 600]),
        (["user_b<0", "rssi <= -80"], [0, 300]),
        ("timestamp != 300", [300]),
        ("rssi = -70.0", [0, 0, 300, 600]),
    ],
)
def test_rows_are_dropped_by_a_value(saved, drop, times):
    assert rt.read_contacts(saved(SCANS), drop=drop).times.tolist() == times


def test_rows_are_dropped_by_a_word_or_a_date(saved):
    path = saved("date,from,to,kind\n30/01/2024,a,b,call\n02/02/2024,b,c,sms\n13/02/2024,c,d,\n")
    assert [row[1] for row in contacts(rt.read_contacts(path, drop="kind = call"))] == ["b", "c"]
    assert [row[1] for row in contacts(rt.read_contacts(path, drop="kind ="))] == ["a", "b"]
    assert rt.read_contacts(path, drop="date >= 01/02/2024").times.size == 1
    assert "No row meets" in notes(rt.read_contacts(path, drop="kind = Call"))


@pytest.mark.parametrize(
    ("drop", "message"),
    [("rssi", "conditions such as"), ("rsi < 0", "'rssi'"), ("rssi < 1", "Every row")],
)
def test_a_bad_condition(saved, drop, message):
    with pytest.raises(ValueError, match=message):
        rt.read_contacts(saved(SCANS), drop=drop)


def test_konects_two_sides_are_split_by_both_readers(saved):
    path = saved("% bip positive\n1 1 1 100\n1 2 1 200\n2 1 1 300\n")
    network, log = rt.read_network(path), rt.read_contacts(path)
    assert network.nodes == log.network.nodes == ("a1", "a2", "b1", "b2")
    assert set(edges(network)) == set(edges(log.network))
    assert network.node_attributes["side"].tolist() == [1, 1, 2, 2]


def test_konects_removals(saved):
    path = saved("% asym dynamic\n1 2 1 10\n1 2 -1 30\n2 3 1 20\n3 1 -1 5\n3 1 1 40\n")
    assert contacts(rt.read_contacts(path)) == [(10, "1", "2"), (20, "2", "3"), (40, "3", "1")]
    assert set(edges(rt.read_network(path))) == {("2", "3"), ("3", "1")}


def test_columns_that_lose_most_rows_are_refused_if_others_would_not(saved):
    pairs = np.random.default_rng(1).integers(40, size=(100, 2))
    rows = [f"school{k % 2},wave{k % 2},p{a},p{b}" for k, (a, b) in enumerate(pairs)]
    with pytest.raises(ValueError, match=r"98% of its rows.*columns 2 and 3"):
        rt.read_network(saved("\n".join(rows)))


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("Id,Label\n1,Ann Lee\n2,Bo Ray\n3,Cy Dunn\n", "a node table"),
        ("650\t2A\tF\n498\t2A\tM\n627\t2B\tF\n857\t2B\tM\n", "a node table"),
        ("ids,age,likes\n1,30,1\n2,42,5\n3,29,2\n4,31,4\n", "a node table"),
        ("1 2 2005\n1 3 2005\n1 2 2006\n2 3 2007\n", "a contact log"),
        (
            "UID,staff,role\n" + "".join(f"{k},{k % 2},r{k % 3}\n" for k in range(20)),
            "a node table",
        ),
        (SCANS, "a contact log"),
        (RING, "a network"),
        (
            "source,target,total_time,last_date\na,b,120,2024-01-01\nb,c,40,2024-01-02\n",
            "a network",
        ),
        (",user_id,item_id,n\n0,11,21,5\n1,12,22,5\n2,13,24,6\n3,14,27,1\n", "a network"),
        ("1 2\n2 3\n3 4\n", "a network"),
        ("ann,bo,0.5\nbo,cy,1\n", "a network"),
    ],
)
def test_inspect_and_the_network_flag_agree(saved, capsys, text, kind):
    inspect(saved(text), None, {})
    assert f"{kind}, because" in capsys.readouterr().out
    if kind == "a network":
        require_network(saved(text), {})
    else:
        with pytest.raises(ValueError, match=f"looks like {kind}"):
            require_network(saved(text), {})
        require_network(saved(text), {"layout": "edges"})


def test_a_symmetric_matrix_has_no_repeats(saved):
    path = saved(",a,b,c\na,0,2,0\nb,2,0,3\nc,0,3,0\n")
    network = rt.read_network(path)
    assert (edges(network), network.repeats) == ({("a", "b"): 2, ("b", "c"): 3}, 0)
    assert rt.read_network(path, directed=True).edge_count == 4


@pytest.mark.parametrize("mark", [", ", ";"])
def test_each_recipient_of_a_message_is_a_contact(saved, mark):
    path = saved(f'From,To,time\nann,"bo{mark}cy",1\nbo,"ann{mark}di",2\ncy,ann,3\n')
    found = contacts(log := rt.read_contacts(path, directed=True))
    heard = [(1, "ann", "bo"), (1, "ann", "cy"), (2, "bo", "ann"), (2, "bo", "di")]
    assert found == [*heard, (3, "cy", "ann")]
    assert set(edges(log.network)) == set(edges(rt.read_network(path, True)))


def test_a_flag_on_events_does_not_choose_among_them(saved):
    pairs = [*combinations("abcde", 2)] * 2
    rows = [f"{a},{b},{k % 5 == 0}" for k, (a, b) in enumerate(pairs)]
    network = rt.read_network(saved("\n".join(["from,to,urgent", *rows])))
    assert len(edges(network)) == 10
    assert "whatever 'urgent' says" in notes(network)
    dated = (f"2010-01-{k + 1:02},{row}" for k, row in enumerate(rows))
    path = saved("\n".join(["Date,winner,loser,tie", *dated]))
    assert (rt.read_contacts(path).times.size, len(edges(rt.read_network(path)))) == (20, 10)


def test_a_node_may_take_two_columns_to_name(saved):
    path = saved("h1,m1,h2,m2,t\nE,1,E,2,5\nF,1,F,2,5\nE,1,F,1,7\n,1,F,1,8\n")
    log = rt.read_contacts(path, "time=t,source=h1+m1,target=h2+m2")
    assert contacts(log) == [(5, "E:1", "E:2"), (5, "F:1", "F:2"), (7, "E:1", "F:1")]
    network = rt.read_network(path, columns={"source": ["h1", "m1"], "target": ["h1", "m2"]})
    assert set(edges(network)) == {("E:1", "E:2"), ("F:1", "F:2")}


def test_choosers_who_share_a_number_are_not_merged(saved):
    path = saved("id,school,friend1,friend2\n1,A,2,3\n2,A,1,\n3,A,1,\n1,B,3,\n2,B,3,\n3,B,2,\n")
    with pytest.raises(ValueError, match=r"3 rows of its 6 repeat a 'id'.*school != A"):
        rt.read_network(path)
    assert set(edges(rt.read_network(path, drop="school != A"))) == {("1", "2"), ("1", "3")}


def test_a_number_before_the_nodes_is_the_time(saved):
    rows = [f"{2000 + k // 3},{k % 9},{(k * k + 1) % 9},{k % 2}" for k in range(60)]
    for first in ("year", "step"):
        log = rt.read_contacts(saved("\n".join([f"{first},i,j,flag", *rows])))
        assert (log.times[0], log.times[-1]) == (2000, 2019)


def test_a_weight_is_not_the_time(saved):
    text = "target source weight week\n1 2 30 1\n1 3 104 1\n2 3 55 2\n"
    assert rt.read_contacts(saved(text)).times.tolist() == [1, 1, 2]


def test_the_header_of_an_export_from_r(saved):
    text = '"","FamilyA","FamilyB"\n"1","ann","bo"\n"2","ann","cy"\n"3","bo","cy"\n'
    assert rt.read_network(saved(text)).nodes == ("ann", "bo", "cy")


def test_quoted_text_with_line_breaks_does_not_hide_the_delimiter(saved):
    rows = (f'a{k},b,{k},"one ""two""\n\nthree four five\n\nsix seven"' for k in range(9))
    assert rt.read_contacts(saved("\n".join(["from,to,time,text", *rows]))).times.size == 9
