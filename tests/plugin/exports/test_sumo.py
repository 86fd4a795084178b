import shutil
import subprocess
from collections import Counter
from importlib.resources import files
from itertools import pairwise
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from shapely import LineString

import roadwright
from roadwright._exports import export
from roadwright.cli import main
from roadwright_adapters.errors import RoadwrightError
from tests.plugin import town

pytestmark = pytest.mark.skipif(not shutil.which("netconvert"), reason="needs SUMO")

ARMS = {"w": (-300, 0), "e": (300, 0), "s": (0, -300), "n": (0, 300)}
BRIEF = {"check": False, "period": 600}


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def links(*rows):
    return table("link_id a_node b_node direction free_flow_time capacity", *rows)


def trips(*rows):
    return table("origin destination trips", *rows)


def exported(folder, study, *, search=False, **options):
    result = (roadwright.optimize if search else roadwright.assign)(study)
    return result, " ".join(export(result, "sumo", folder, **options))


def net(folder):
    return ElementTree.parse(folder / "network.net.xml").getroot()


def lanes(folder):
    return {edge.get("id"): len(edge) for edge in net(folder).iterfind("edge[@from]")}


def turns(folder):
    ways = net(folder).iter("connection")
    return {(way.get("from"), way.get("to")) for way in ways if way.get("from")[0] != ":"}


def routes(folder):
    found = ElementTree.parse(folder / "vehicles.rou.xml").iter("route")
    return [route.get("edges").split() for route in found]


def lights(folder, source, target):
    """Return a turn's light in each second of the common clock."""
    root = net(folder)
    way = root.find(f"connection[@from='{source}'][@to='{target}']")
    program = root.find(f"tlLogic[@id='{way.get('tl')}']")
    link, offset = int(way.get("linkIndex")), int(program.get("offset"))
    shown = "".join(phase.get("state")[link] * int(phase.get("duration")) for phase in program)
    return "".join(np.roll(list(shown), offset))


def driven(folder):
    """Run a scenario as a user would, and return its trips."""
    command = ["sumo", "-c", next(folder.glob("*.sumocfg")).name, "--tripinfo-output", "t.xml"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    assert "eleport" not in done.stderr
    assert "Unsafe" not in done.stderr
    return [trip.attrib for trip in ElementTree.parse(folder / "t.xml").getroot()]


def crossroads(**sections):
    roads = gpd.GeoDataFrame(
        links(*((arm, arm, "x", 0, 21.6, 300.0) for arm in ARMS)),
        geometry=[LineString([(500_000 + x, y), (500_000, 0)]) for x, y in ARMS.values()],
        crs=32631,
    )
    stages = table("junction stage link_id", ("x", 1, "w"), ("x", 1, "e"), ("x", 2, "s"))
    stages.loc[3] = "x", 2, "n"
    timings = table("junction stage green cycle offset", ("x", 1, 30, 60, 45), ("x", 2, 20, 60, 45))
    given = {
        "network": {"source": roads, "time_unit": "s"},
        "demand": trips(("w", "e", 60), ("w", "n", 10), ("e", "w", 50), ("s", "n", 20)),
        "assignment": BRIEF,
        "signals": {"stages": stages, "timings": timings, "optimize": False},
    }
    return roadwright.Study(**given | sections)


def test_sumo_shows_the_plans_greens_and_intergreens_at_its_offset(tmp_path):
    exported(tmp_path, crossroads())
    plan = tmp_path / "plan"
    assert lights(plan, "w", "-e") == "G" * 15 + "yyy" + "r" * 27 + "G" * 15
    assert lights(plan, "s", "-n") == "r" * 20 + "G" * 20 + "yyy" + "r" * 17
    assert ("w", "-w") not in turns(plan)
    arrived = driven(plan)
    assert len(arrived) == 140
    # The side road's vehicles reach its far end one running time after their green.
    side = [float(trip["arrival"]) for trip in arrived if trip["departLane"] == "s_0"]
    assert all((second - 20 - 17) % 60 < 34 for second in side)
    assert all(float(trip["routeLength"]) == pytest.approx(600, abs=12) for trip in arrived)


@pytest.mark.parametrize(
    ("left_hand", "opposed", "free"), [(False, "-n", "-s"), (True, "-s", "-n")]
)
def test_the_turn_across_oncoming_traffic_gives_way(tmp_path, left_hand, opposed, free):
    exported(tmp_path, crossroads(), left_hand=left_hand)
    assert [lights(tmp_path / "plan", "w", turn)[0] for turn in (opposed, free)] == ["g", "G"]


def test_a_junction_too_wide_for_right_of_way_keeps_its_signals(tmp_path):
    ends = [(500_000 + 900 * np.cos(turn), 900 * np.sin(turn)) for turn in np.arange(8) * np.pi / 4]
    roads = gpd.GeoDataFrame(
        links(*((f"a{arm}", f"a{arm}", "x", 0, 60.0, 5000.0) for arm in range(8))),
        geometry=[LineString([end, (500_000, 0)]) for end in ends],
        crs=32631,
    )
    stages = table("junction stage link_id", *(("x", 1 + arm % 2, f"a{arm}") for arm in range(8)))
    study = crossroads(
        network={"source": roads, "time_unit": "s"},
        demand=trips(*((f"a{a}", f"a{b}", 1) for a in range(8) for b in range(8) if a != b)),
        signals={"stages": stages, "optimize": False},
    )
    assert "no right of way at a junction" in exported(tmp_path, study)[1]
    assert {"G", "r"} <= set(lights(tmp_path / "plan", "a0", "-a4"))


def test_a_sketch_makes_no_streams_cross(tmp_path):
    nodes = table("node_id x y", ("x", 0, 0), *((arm, *place) for arm, place in ARMS.items()))
    roads = links(*((arm, arm, "x", 0, 21.6, 300.0) for arm in ARMS))
    study = crossroads(network={"source": roads, "nodes": nodes, "time_unit": "s"})
    assert "taken for a sketch" in exported(tmp_path, study)[1]
    assert lights(tmp_path / "plan", "w", "-n")[0] == "G"


@pytest.mark.parametrize(("flow", "pce", "width"), [(1300, 1, 1), (2000, 1, 1), (3400, 3, 2)])
def test_a_standing_queue_discharges_at_the_saturation_flow(tmp_path, flow, pce, width):
    roads = links((1, 1, 2, 1, 5, 1000), (2, 2, 3, 1, 15, flow / 6), (3, 3, 4, 1, 0, 9999))
    stages = table("junction stage link_id", (3, 1, 2), (3, 2, None))
    timings = table("junction stage green cycle", (3, 1, 25, 60), (3, 2, 25, 60))
    study = roadwright.Study(
        network={"source": roads, "time_unit": "s"},
        demand=[
            {"source": trips((1, 4, flow / 10)), "name": "car"},
            {"source": trips((1, 4, flow / 40 / pce)), "name": "lorry", "pce": pce},
        ],
        assignment=BRIEF,
        signals={"stages": stages, "timings": timings, "optimize": False},
    )
    exported(tmp_path, study)
    assert lanes(tmp_path / "plan")["2"] == width
    left = [trip for trip in driven(tmp_path / "plan") if 175 <= float(trip["arrival"]) < 775]
    cars = sum(pce if trip["vType"].startswith("lorry") else 1 for trip in left)
    assert cars == pytest.approx(10 * flow * 25 / 3600, rel=0.1)


def test_a_narrow_link_takes_in_the_platoon_from_a_wide_one(tmp_path):
    roads = links((1, 1, 2, 1, 20, 600), (2, 2, 3, 1, 25, 280), (3, 3, 4, 1, 0, 9999))
    stages = table("junction stage link_id", (2, 1, 1), (2, 2, None))
    timings = table("junction stage green cycle", (2, 1, 25, 60), (2, 2, 25, 60))
    study = roadwright.Study(
        network={"source": roads, "time_unit": "s"},
        demand=trips((1, 4, 190)),
        assignment=BRIEF,
        signals={"stages": stages, "timings": timings, "optimize": False},
    )
    exported(tmp_path, study)
    assert lanes(tmp_path / "plan") == {"1": 2, "2": 2, "2#end": 1, "3": 2}
    # One lane's worth of each green would need 980 s.
    assert max(float(trip["arrival"]) for trip in driven(tmp_path / "plan")) < 800


def test_awkward_ids_classes_and_links_all_run(tmp_path):
    odd, junction = "a b;<c>&'\"|", ":Süd, 1"
    roads = links(
        ("-1", "zone_1", "m", 1, 0, 9999),
        (odd, "m", junction, 0, 20, 300),
        ("1", "m", junction, 0, 20, 300),
        ("loop", "m", "m", 1, 5, 300),
        ("side", "s", junction, 1, 20, 300),
    ).assign(name='</edge>\x07 & "co"')
    stages = table("junction stage link_id", (junction, 1, odd), (junction, 1, "1"))
    stages.loc[2] = junction, 2, "side"
    study = roadwright.Study(
        network={"source": roads, "time_unit": "s"},
        demand=[
            {"source": trips(("zone_1", junction, 40.4), ("s", "m", 9.6)), "name": "cars & vans"},
            {"source": trips(("s", junction, 5)), "pce": 2.5},
        ],
        assignment=BRIEF,
        signals={"stages": stages, "split": [0.2, 0.8]},
    )
    folder = tmp_path / "a, b $HOME"
    _, warnings = exported(folder, study, seeds=2)
    for words in ("laid out", "55 trips were rounded to 55 vehicles", "cycle of 90 s", ": loop."):
        assert words in warnings
    assert {"%2D1", "1", "-1", "side#exit"} <= set(lanes(folder / "plan"))
    assert net(folder / "plan").find("edge[@id='1']").get("name") == '</edge>  & "co"'
    assert lights(folder / "plan", "side", "side#exit").count("G") == 40
    kinds = Counter(trip["vType"].partition("@")[0] for trip in driven(folder / "plan"))
    assert kinds == {"cars%20%26%20vans": 50, "class2": 5}


def test_vehicles_follow_the_plans_flows_on_the_roads_that_it_builds(tmp_path):
    projects = table("project link_id cost", ("bypass", 5, 1.0))
    demand = {"source": town.trips(), "scale": 0.2}
    study = town.study(
        network=town.links(capacity=200.0), demand=demand, projects={"links": projects}
    )
    result, _ = exported(tmp_path, study, search=True)
    assert set(lanes(tmp_path / "plan")) - set(lanes(tmp_path / "do-nothing")) == {"5"}
    for name, column in (("plan", "flow"), ("do-nothing", "base_flow")):
        count = Counter(edge for route in routes(tmp_path / name) for edge in route)
        edges = np.where(result.links.direction == "ba", "-", "") + result.links.link_id.astype(str)
        assert [count[edge] for edge in edges] == pytest.approx(
            result.links[column].tolist(), abs=2
        )
        made = {turn for route in routes(tmp_path / name) for turn in pairwise(route)}
        assert made <= turns(tmp_path / name)


def test_banned_turns_are_absent_and_a_signalled_turn_has_its_own_lane(tmp_path):
    stages = table(
        "junction stage link_id to_link saturation_flow",
        *[("x", 1, "w", "e", 300), ("x", 2, "w", "n", 250), ("x", 1, "e", None, None)],
        *[("x", 3, "s", None, None), ("x", 3, "n", None, None)],
    )
    exported(tmp_path, crossroads(signals={"stages": stages, "cycle": [75, 75]}))
    plan = tmp_path / "plan"
    ways = net(plan).iterfind("connection[@from='w']")
    assert {(way.get("fromLane"), way.get("to")) for way in ways} == {("0", "-e"), ("1", "-n")}
    assert lights(plan, "w", "-n") == "r" * 25 + "G" * 20 + "yyy" + "r" * 27
    assert len(driven(plan)) == 140


def test_signal_groups_keep_their_own_greens(tmp_path):
    path = files("roadwright") / "_examples" / "nine-nodes" / "study.toml"
    result, _ = exported(tmp_path, roadwright.Study.load(path, {"assignment.check": False}))
    row = result.timings.query("junction == 2 and group == 'south'").iloc[0]
    way = next(way for way in turns(tmp_path / "plan") if way in {("52", "23"), ("52#end", "23")})
    green = [at for at, light in enumerate(lights(tmp_path / "plan", *way)) if light in "Gg"]
    assert green == sorted((row.start + np.arange(row.green)) % row.cycle)


def test_the_command_finds_that_retiming_a_starved_road_pays(tmp_path):
    roads = links((1, 1, 2, 1, 20, 300), (2, 3, 2, 1, 20, 300), (3, 2, 4, 1, 20, 600))
    study = roadwright.Study(
        network={"source": roads, "time_unit": "s"},
        demand=trips((1, 4, 160), (3, 4, 20)),
        assignment=BRIEF,
        signals={"stages": town.STAGES, "cycle": [60, 60]},
    )
    roadwright.optimize(study).save(tmp_path / "result")
    out = tmp_path / "out"
    arguments = ["export", str(tmp_path / "result"), "--format", "sumo", "--out", str(out)]
    done = CliRunner().invoke(main, [*arguments, "--simulate", "--seeds", "3"])
    assert "shortens trips" in done.stdout, done.output
    delay = pd.read_csv(out / "simulation.csv").query("measure == 'delay'").set_index("scenario")
    assert delay.low["change"] < delay["mean"]["change"] < delay.high["change"] < 0
    # Most of this queue stands outside the network, waiting to enter.
    assert delay["mean"]["do-nothing"] == pytest.approx(delay.predicted["do-nothing"], rel=0.35)
    assert pd.read_csv(out / "runs.csv").vehicles.tolist() == [180] * 6
    assert CliRunner().invoke(main, [*arguments, "--seeds", "3"]).exit_code == 2


def test_vehicles_that_never_get_in_are_counted(tmp_path):
    stages = table("junction stage link_id", (2, 1, 1), (2, 2, None))
    timings = table("junction stage green cycle", (2, 1, 7, 120), (2, 2, 103, 120))
    study = roadwright.Study(
        network={"source": links((1, 1, 2, 1, 10, 300), (2, 2, 3, 1, 5, 300)), "time_unit": "s"},
        demand=trips((1, 3, 200)),
        assignment=BRIEF,
        signals={"stages": stages, "timings": timings, "optimize": False},
    )
    _, warnings = exported(tmp_path, study, seeds=1)
    run = pd.read_csv(tmp_path / "runs.csv").iloc[0]
    assert run.vehicles == 200
    assert 110 < run.unfinished < 150
    assert run.delay > 1500
    assert "did not arrive" in warnings


def test_the_studys_platoon_dispersion_is_used_or_refused():
    roads = links((1, 1, 2, 1, 20, 1800), (2, 2, 3, 1, 25, 1800))
    stages = table("junction stage link_id", (2, 1, 1), (2, 2, None), (3, 1, 2), (3, 2, None))
    study = roadwright.Study(
        network={"source": roads, "time_unit": "s"},
        demand=trips((1, 3, 500)),
        assignment={"check": False},
        signals={"stages": stages, "cycle": [60, 60], "platoon_dispersion": 0},
    )
    # With no offset the whole platoon meets red, unless its head runs ahead.
    assert roadwright.assign(study).tables["approaches"].stops[1] == pytest.approx(1)
    spread = roadwright.assign(study.replace({"signals.platoon_dispersion": 0.6}))
    assert spread.tables["approaches"].stops[1] < 0.99
    with pytest.raises(RoadwrightError, match="Only signals with a cycle"):
        roadwright.check(study.replace({"signals.cycle": None, "signals.split": [0.1, 0.9]}))


def test_without_sumo_it_says_how_to_get_it_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("SUMO_HOME", raising=False)
    with pytest.raises(RoadwrightError, match="apt install sumo"):
        exported(tmp_path / "out", town.study())
    assert not list(tmp_path.iterdir())
