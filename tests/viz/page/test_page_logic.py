import gc
import io
import itertools
import math
import re
import socket
import tomllib
import weakref
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from PIL import Image

import rtbcm as rt
from rtbcm import viz
from rtbcm._util.cautions import cautions_into
from rtbcm.cli.serve import serve
from rtbcm.experiments.imports import Imports
from rtbcm.experiments.kinds import LIBRARY
from rtbcm.viz.page import charts, extra, history, layout, saving, svg
from rtbcm.viz.page.comparison import scenario_text, with_exponential_clocks
from rtbcm.viz.page.history import history_of
from rtbcm.viz.page.menus import AS_GIVEN, Menu, in_force, parse
from rtbcm.viz.page.run import Run
from rtbcm.viz.page.source import load_source
from rtbcm.viz.page.tab import Playback, Tab
from tests.support import outcome, run_here
from tests.viz.page.support import played, source_of


def pictures(model):
    past = history_of(model)
    past.observe(model)
    drawn = [
        charts.network_chart(model, past),
        charts.order_chart([charts.Curve(model, "Q")]),
        charts.trajectory_chart(model, past),
        charts.histogram_chart(model, past),
        charts.event_chart(model, past),
    ]
    return [chart.picture for chart in drawn] + [drawn[0].over]


def test_the_downloaded_scenario_gives_the_same_run_from_another_folder(tmp_path, monkeypatch):
    (tmp_path / "given").mkdir()
    (tmp_path / "given" / "ties.csv").write_text("source,target\na,b\nb,c\nc,a\nc,d\n")
    (tmp_path / "given" / "s.toml").write_text(
        'network = { kind = "file", path = "ties.csv" }\nruns = 2\nseed = 7\n'
        "confidence = { a = 0.9, b = 0.8, c = 1, d = 0.7 }\n"
    )
    monkeypatch.chdir(tmp_path)
    source = source_of("given/s.toml")
    run = played(source, Menu("process", source).choose(source.settings, "gamma"))
    (tmp_path / "saved.toml").write_text(scenario_text(source, run.settings, run.twin_settings))
    again = run_here("saved.toml", overrides={"runs": 1}).runs
    assert run.model.process == rt.Gamma()
    assert list(again["case"]) == ["regular", "memoryless"]
    assert list(again["convergence_time"]) == [run.model.now, run.twin.now]
    assert list(again["events"]) == [run.model.events, run.twin.events]


def test_any_setup_of_a_sweep_can_be_chosen():
    source = source_of("quickstart")
    assert source.settings["process"]["kind"] == "exponential"
    assert source.choices("case") == ["exponential", "gamma", "bursty"]
    assert source.with_label("case", "bursty").settings["process"]["shape"] == 0.3
    swept = source_of("quickstart", **{"sweep.confidence": [0.1, 0.2]})
    settings = swept.with_label("confidence", 0.2).with_label("case", "gamma").settings
    assert (settings["confidence"], settings["process"]["kind"]) == (0.2, "gamma")
    with pytest.raises(ValueError, match=r"set of scenarios.*fig1"):
        source_of("paper")


def test_what_the_fields_cannot_hold_stays_as_in_the_scenario():
    source = source_of("three-node")
    menu = Menu("network", source)
    assert menu.choices[:6] == [AS_GIVEN, "complete", "erdos_renyi", "chung_lu", "sbm", "ring"]
    assert menu.choose(menu.choose(source.settings, "sbm"), AS_GIVEN) == source.settings
    degrees = source_of(network={"kind": "chung_lu", "degrees": [1, 2, 1]})
    assert Menu("network", degrees).chosen(degrees.settings) == AS_GIVEN


def test_a_log_keeps_its_network_and_a_replay_drops_the_clocks_controls():
    source = source_of("three-node", log="log.csv", scheduler={"kind": "replay"})
    del source.settings["network"], source.settings["process"]
    assert Menu("network", source).choices[0] == Menu("scheduler", source).choices[0] == AS_GIVEN
    chosen = source.settings | {"process": {"kind": "gamma"}, "start": "stationary"}
    assert in_force(chosen, source) == source.settings


@pytest.mark.parametrize("key", ["network", "process", "rule", "scheduler"])
def test_every_built_in_choice_runs(key):
    source = source_of(process={"kind": "exponential"}, **{"network.n": 8, "network.p": 0.5})
    menu = Menu(key, source)
    for kind in set(menu.choices) - {"restless", *LIBRARY}:
        run = Run(source, menu.choose(source.settings, kind))
        run.advance(seconds=math.inf)
        assert (run.problem, menu.chosen(run.settings)) == ("", kind)
        assert len(run.model.opinions) == (100 if kind == "lattice" else 8)


def test_a_users_rule_has_fields_and_its_error_stops_the_run(capsys):
    source = source_of(**{"network.n": 10})
    menu = Menu("rule", source)
    settings = menu.choose(source.settings, "restless")
    assert Run(source, settings).problem == "Rule needs Push."
    settings = menu.set_field(menu.set_field(settings, "push", parse("0.1")), "limit", parse("1"))
    assert menu.fields(settings) == {"push": 0.1, "limit": 1, "notes": "notes.txt"}
    assert "KeyError: 'too late'" in played(source, settings).problem
    assert "Traceback" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"confidence": parse("wide")}, "^Confidence bound must be a number, not 'wide'"),
        ({"seed": parse("1.5")}, "^Seed .*1.5"),
        ({"network": {"kind": "complete", "n": 10**6}}, "^People .* 1,000, not 1000000. To go"),
        ({"network": {"kind": "lattice", "side": 40}}, "^Side 40 and Axes 2 make over 1,000"),
        ({"network": {"kind": "random_groups", "size": 1}}, "^Group size must be at least 2"),
        ({"network": {"kind": "ring", "k": 3}}, "^Network: Neighbours .* under People=50, not 3"),
        ({"process": {"kind": "weibull", "shape": 0.01}}, "^Shape must be from 0.15"),
        ({"dt": parse("nan")}, "^Step length .* not nan"),
        ({"rule": {"kind": "sirbu_bias"}}, "Use “One for each person” under Clocks"),
    ],
)
def test_a_bad_value_is_named(change, message):
    source = source_of()
    run = Run(source, source.settings | change)
    run.advance()
    assert not run.running
    assert re.search(message, run.problem)


def test_the_twin_differs_only_in_its_clocks():
    source = source_of(**{"process.mean": 3})
    run = Run(source, source.settings)
    assert run.twin.process == rt.Exponential(3)
    assert run.twin.network == run.model.network
    assert np.array_equal(run.twin.opinions, run.model.opinions)
    plain = source_of("quickstart")
    assert Run(plain, plain.settings).twin is None


def test_the_twin_keeps_each_edges_own_mean():
    source = source_of()
    waits = [{"kind": "gamma", "mean": 2}, {"kind": "scipy", "name": "uniform", "scale": 6}]
    edges = [{"source": 0, "target": k, "process": each} for k, each in enumerate(waits, 1)]
    twin = with_exponential_clocks(
        {"process": {"kind": "per_edge", "edges": edges}}, source.builder
    )
    assert [edge["process"] for edge in twin["process"]["edges"]] == [
        {"kind": "exponential", "mean": mean} for mean in (2, 3)
    ]


def tab_of(source, playing=False):
    tab = Tab(source, "")
    tab.buttons = SimpleNamespace(playing=playing, pause=lambda: None)
    return tab


def test_after_reset_the_thread_that_was_playing_takes_no_step():
    tab = tab_of(source_of(dt=1e-4))  # So short a step is one slice, on any machine.
    with ThreadPoolExecutor(1) as playing:
        old = Playback(tab)
        playing.submit(old.step).result()
        new = Playback(tab)
        playing.submit(new.step).result()
    assert (old.run.steps, new.run.steps) == (1, 0)
    new.step()
    assert new.run.steps == 1


def test_only_a_new_press_of_play_starts_an_ended_run_again(monkeypatch):
    playback = Playback(
        tab_of(source_of(until=1e-4, dt=1e-4, process={"kind": "exponential"}), playing=True)
    )
    first, now = playback.run, 0
    monkeypatch.setattr("rtbcm.viz.page.tab.monotonic", lambda: now)
    with ThreadPoolExecutor(1) as playing, ThreadPoolExecutor(1) as late_pause:
        playing.submit(playback.step).result()
        playback.pause_at_the_end()
        late_pause.submit(playback.step).result()
        now = 2
        playing.submit(playback.step).result()
        assert playback.run is first and not first.running
    with ThreadPoolExecutor(1) as playing_again:
        playing_again.submit(playback.step).result()
    assert playback.run is not first


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"dt": 1000},
        {"process": {"kind": "dirac"}, "start": "ordinary", "dt": 7},
        {"rule": "noisy", "until": 2, "dt": 0.5},
        {"scheduler": "node", "sample_at": [0.1, 30]},
    ],
    ids=str,
)
def test_slices_give_the_samples_of_whole_steps(overrides):
    source = source_of(**{"network.n": 20, "network.p": 0.3}, **overrides)
    sliced, whole = played(source).model, source.builder.factory(source.settings).model(0)
    with cautions_into([]):
        whole.run_model()
    assert sliced.datacollector.model_vars == whole.datacollector.model_vars
    assert outcome(sliced) == outcome(whole)


def test_a_step_of_no_end_gives_way_after_a_frames_time(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr("rtbcm.viz.page.run.perf_counter", lambda: next(ticks) / 40)
    source = source_of(rule="noisy", until=1e12, dt=1e12)
    run = Run(source, source.settings)
    run.advance()
    assert run.running and run.steps == 0 and 0 < run.model.now < 1e3


@pytest.mark.parametrize("playing", [False, True])
def test_on_a_busy_machine_step_still_takes_a_whole_step(monkeypatch, playing):
    ticks = itertools.count()
    monkeypatch.setattr("rtbcm.viz.page.run.perf_counter", lambda: next(ticks) / 20)
    monkeypatch.setattr("rtbcm.viz.page.stepping.perf_counter", lambda: 0)
    (playback := Playback(tab_of(source_of(), playing))).step()
    assert (playback.run.model.now == 0.2) != playing


def test_opinions_from_1_to_7_get_a_bound_that_moves_them():
    source = source_of(opinions=[1 + k % 7 for k in range(60)])
    run = Run(source, source.settings)
    assert run.status.startswith("Converged at t = 0 ")
    (hint,) = run.hints
    assert "confidence bound. Opinions run from 1 to 7" in hint
    wider = float(hint.removesuffix(".").split()[-1])
    assert played(source, source.settings | {"confidence": wider}).model.convergence_time > 0


def test_a_caution_is_shown_in_the_controls_words():
    source = source_of(rule="hegselmann_krause")
    (hint,) = Run(source, source.settings).hints
    assert "use “One for each person” under Clocks" in hint
    assert not re.search("Process|Deffuant|=", hint)


def test_clocks_that_tick_together_are_named_and_the_twins_caution_is_not():
    source = source_of(rule="hegselmann_krause", process={"kind": "dirac"}, start="ordinary")
    (hint,) = Run(source, source.settings).hints
    assert hint.startswith("These clocks tick together")


class Thinned(rt.MultipleProcess):
    def events(self, context):
        for times, edges in super().events(context):
            yield times[::2], edges[::2]


@pytest.mark.parametrize(("scheduler", "has_twin"), [("shuffled_rounds", False), ("thinned", True)])
def test_a_scheduler_that_ignores_the_timing_gets_no_twin(scheduler, has_twin):
    source = load_source(None, {"scheduler": scheduler, "until": 5}, Imports([Thinned]))
    run = Run(source, source.settings)
    assert (run.twin is not None, run.names[0] == "bursty", not run.hints) == (has_twin,) * 3


def test_a_twin_that_keeps_a_rhythm_says_so():
    process = {"kind": "periodic", "process": {"kind": "hawkes"}, "profile": [0, 1], "period": 2}
    source = source_of(process=process)
    assert Run(source, source.settings).names[1] == "memoryless, same rhythm"


@pytest.mark.parametrize(("low", "high"), [(2021, 2029), (0, 0.01)])
def test_any_scale_fills_the_views_and_is_legible(low, high):
    tolerances = {"agreement_tolerance": 1e-4, "convergence_tolerance": 1e-5}
    model = rt.OpinionModel(network=rt.Complete(2), opinions=[low, high], **tolerances)
    scale = charts.network_chart(model, history_of(model)).over
    assert re.findall(">([^<]*)</text>", scale) == [str(low), str(high)]


def test_a_cleared_field_goes_back_to_the_storys_value():
    source = source_of()
    menu = Menu("network", source)
    assert menu.set_field(menu.set_field(source.settings, "p", 0.9), "p", None) == source.settings


def test_a_replay_names_its_times_counts_days_and_shows_the_busiest_ties(tmp_path):
    rows = [f"{3600 * k},ann,bo" for k in range(1, 280)]
    rows += [f"{5000 * k},{k},{k + 1}" for k in range(1, 60)]
    (tmp_path / "log.csv").write_text("\n".join(["time,source,target", *rows]))
    (tmp_path / "s.toml").write_text(
        'log = "log.csv"\ntime_unit = "seconds"\nconfidence = 1\nscheduler = "replay"\ndt = 1e5'
    )
    run = played(source_of(str(tmp_path / "s.toml")))
    order, _, _, meetings, _ = charts.charts_of(run, kept := history_of(run.model), None)
    assert run.status.startswith("Not converged by t = 11.59 days")
    assert all(text in order.picture for text in ("s times<", "Poisson times", "time (days)"))
    assert "the 8 busiest of 60 ties" in meetings.caption
    assert [len(times) for times in kept.events.values()] == [279] + [1] * 7


def test_the_title_goes_with_the_network_that_it_names():
    source = source_of("quickstart")
    assert source.title_for(source.settings | {"seed": 3}).endswith("karate club")
    ring = Menu("network", source).choose(source.settings, "ring")
    assert source.title_for(ring) == "Does timing matter?"


def test_an_image_has_the_views_colours_in_either_theme():
    model = rt.OpinionModel(network=nx.Graph([("<a\x01", "b")]), opinions=[0, 1], rng=1)
    chart = charts.network_chart(model, history_of(model))
    for dark, background in ((False, "#ffffff"), (True, "#1e1e1e")):
        image = Image.open(io.BytesIO(saving.image(chart, dark)))
        counts = {"#%02x%02x%02x" % rgb: n for n, rgb in image.getcolors(10**6)}  # noqa: UP031
        assert max(counts, key=counts.get) == background
        # A node's dot has a radius of 27 pixels.
        assert min(counts[svg.PALETTE[0]], counts[svg.PALETTE[-1]]) > 2000


def test_an_animation_goes_to_the_end_and_leaves_the_run_alone(monkeypatch):
    statuses, heading = [], saving._heading
    monkeypatch.setattr(saving, "MOST_FRAMES", 4)
    monkeypatch.setattr(
        saving, "_heading", lambda run, is_cut: statuses.append(run.status) or heading(run, is_cut)
    )
    source = source_of(**{"network.n": 8, "network.p": 0.5})
    shown = Run(source, source.settings)
    assert Image.open(io.BytesIO(saving.animation(shown, None, False))).n_frames == 4
    assert statuses[::3] == [shown.status, played(source).status]
    assert shown.steps == 0


@pytest.mark.parametrize("mutual", [False, True])
def test_the_raster_has_exactly_its_edges_events(mutual):
    settings = {"network": nx.grid_2d_graph(3, 3), "rule": rt.Deffuant(mutual=mutual), "rng": 1}
    model, whole = (rt.OpinionModel(**settings, record_events=True) for _ in range(2))
    for time in range(1, 6):
        model.advance_to(time)
        history_of(model).take_events(model)
    whole.advance_to(5)
    log, same = list(whole.event_log().itertuples(index=False)), set if mutual else tuple
    for edge, times in history_of(model).events.items():
        assert list(times) == [time for time, *ends in log if same(ends) == same(edge)] != []


def test_a_frame_and_its_history_do_not_grow_with_the_run():
    # The middle agent hears two that never move, so it moves for ever.
    network, opinions = nx.DiGraph([(0, 1), (2, 1)]), [0, 0.2, 0.4]
    model = rt.OpinionModel(
        network=network, opinions=opinions, until=3000, dt=1, record_events=True, rng=1
    )
    past, sizes = history_of(model), []
    while model.running:
        model.step()
        past.observe(model)
        if model.steps % 750 == 0:
            sizes.append(sum(map(len, pictures(model))))
    times, _ = past.trajectories()
    assert (times[0], times[-1]) == (0, 3000)
    assert len(times) <= history.MOST_SAMPLES + 2
    assert sizes[-1] < 1.2 * sizes[0]
    assert model.event_log().empty


def test_a_large_network_is_sampled_and_says_so(monkeypatch):
    monkeypatch.setattr(layout, "MOST_NODES", 70)
    model = rt.OpinionModel(network=rt.Complete(100), rng=1)
    caption = charts.network_chart(model, history_of(model)).caption
    assert "the 70 best connected. Drawing a sample of 1,500 of their 2,415" in caption
    assert "80 of 100 people" in charts.trajectory_chart(model, history_of(model)).caption


@pytest.mark.parametrize(
    "settings",
    [
        {"network": rt.Complete(1)},
        {"network": nx.empty_graph(3), "opinions": [7, 7, 7]},
        {"network": nx.Graph([("<a&", '"b>')]), "opinions": [-5, 1e6], "confidence": 1e7},
    ],
)
@pytest.mark.filterwarnings("ignore:The opinions span")
def test_odd_models_give_sound_pictures(settings):
    model = rt.OpinionModel(**settings, record_events=True, rng=1)
    before = pictures(model)
    model.run_model()
    for picture in before + pictures(model):
        assert ElementTree.fromstring(picture).tag == "svg"
        assert "nan" not in picture


def test_a_history_goes_with_its_model():
    model = rt.OpinionModel(network=rt.Complete(3))
    past = weakref.ref(history_of(model))
    del model
    gc.collect()
    assert past() is None


def test_a_view_alone_shows_a_finished_run_as_in_a_notebook():
    import solara

    model = rt.OpinionModel(network=rt.Complete(5), confidence=1, record_opinions=True, rng=1)
    model.run_model()
    for name in viz.__all__:
        _, context = solara.render(getattr(viz, name)(model), handle_error=False)
        assert len(context.find(class_="rtbcm-view")) == 1
        context.close()
    assert set(history_of(model).trajectories()[0]) == set(model.trajectories().index)


def test_a_busy_port_and_a_bad_scenario_are_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(OSError, match=f"Port {port} is in use. Choose another with --port"):
            serve(None, {}, [], "127.0.0.1", port, open_browser=False)
    with pytest.raises(ValueError, match="Shape must be"):
        serve(None, {"process.shape": -1}, [], "127.0.0.1", 0, open_browser=False)


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr(extra, "find_spec", lambda name: None)
    with pytest.raises(ModuleNotFoundError, match=r'pip install "\.\[viz\]"'):
        serve(None, {}, [], "127.0.0.1", 0, open_browser=False)


def test_the_scenario_names_the_files_to_import(tmp_path):
    (tmp_path / "mine.py").write_text("")
    source = load_source(None, {}, Imports([tmp_path / "mine.py"]))
    text = scenario_text(source, source.settings, None)
    assert text.startswith("# rtbcm run scenario.toml --import mine.py\n")
    assert tomllib.loads(text) == source.settings | {"title": source.title, "runs": 100}


def test_the_page_shows_groups_in_a_plane():
    groups = {"kind": "random_groups", "n": 12, "count": 20}
    run = Run(
        source := source_of(dimensions=2, network=groups, rule="group_average", confidence=0.8),
        source.settings,
    )
    run.advance(30, math.inf)
    model, kept = run.model, history_of(run.model)
    assert not run.problem and any(kept.events.values())
    plane = ElementTree.fromstring(charts.histogram_chart(model, kept).picture)
    assert len(model.cluster_sizes()) <= len(plane.findall("circle")) <= 12
    assert "group " in charts.event_chart(model, kept).picture
    assert "question 1" in charts.trajectory_chart(model, kept).picture
    assert "20 groups" in charts.network_chart(model, history_of(model)).caption
    assert np.array_equal(run.opinions()[["opinion_0", "opinion_1"]], model.opinions)
