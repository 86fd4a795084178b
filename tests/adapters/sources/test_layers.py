import pytest
import shapely

from tests.adapters.sources.streets import SCALE, corner, faults, layer, read


@pytest.mark.parametrize("crs", [32633, 4326, 3857, "+proj=utm +zone=33 +units=us-ft", 4807])
def test_lengths_are_true_in_any_crs(crs):
    roads, _ = read(corner().to_crs(crs), speed_unit="km/h")
    assert roads.arcs["length"].tolist() == pytest.approx([1 / SCALE] * 4, rel=2e-4)
    assert roads.arcs.free_flow_time.tolist() == pytest.approx([1 / SCALE] * 4, rel=2e-4)
    assert roads.arcs.crs == crs


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "parquet", "csv"])
def test_a_saved_layer_reads_like_the_frame(tmp_path, suffix):
    streets, path = corner(capacity_ab=700, capacity_ba=800), tmp_path / f"vías.{suffix}"
    if suffix == "shp":
        streets = streets.rename(columns=lambda name: name[:10])
    getattr(streets, {"parquet": "to_parquet", "csv": "to_csv"}.get(suffix, "to_file"))(path)
    arcs = read(path, crs="EPSG:32633")[0].arcs
    assert arcs.capacity.tolist() == [700, 800] * 2
    assert arcs.geometry.equals(read(corner())[0].arcs.geometry)


def test_the_unit_of_a_length_field_is_told_from_the_map():
    roads, warnings = read(corner(length=3281))
    assert roads.metres_per_length == 0.3048
    assert "read in mph" in warnings


@pytest.mark.parametrize("crs", [32633, 4326])
def test_ends_join_within_the_snapping_tolerance(crs):
    lines = "LINESTRING (0 0, 100 0)", "LINESTRING (100.4 0, 200 0)", "LINESTRING (202 0, 300 0)"
    streets = layer(*lines, free_flow_time=0.2, capacity=900).to_crs(crs)
    roads, warnings = read(streets)
    assert (len(roads.nodes), roads.numbered_nodes) == (5, True)
    assert "dead end within 5 m of another road on 2 links (2, 3)" in warnings
    assert "read as two-way" in warnings
    assert len(read(streets, snap=3)[0].nodes) == 4


def test_parts_and_heights_do_not_change_a_line():
    streets = corner()
    parts = layer("MULTILINESTRING ((400 0, 700 0), (1000 0, 700 0), (0 0, 400 0))").geometry[0]
    streets.geometry = shapely.force_3d([parts, shapely.MultiLineString([streets.geometry[1]])], 80)
    arcs, plain = read(streets)[0].arcs, read(corner())[0].arcs
    assert arcs["length"].tolist() == pytest.approx(plain["length"].tolist())
    assert (arcs.b_node.tolist(), arcs.has_z.any()) == (plain.b_node.tolist(), False)


@pytest.mark.parametrize(
    ("shape", "complaint"),
    [
        ("MULTILINESTRING ((0 0, 9 0), (50 0, 90 0))", "do not meet"),
        ("POINT (0 0)", "is a Point"),
        (None, "neither a line nor node ids"),
    ],
)
def test_a_shape_that_is_not_one_line_is_a_fault(shape, complaint):
    (fault,) = faults(layer("LINESTRING (0 0, 0 9)", shape, free_flow_time=1, capacity=1))
    assert (fault.row, complaint in fault.message) == (2, True)


def test_arcs_are_drawn_as_travelled_however_the_line_was_drawn():
    lines = "LINESTRING (0 0, 9 0)", "LINESTRING (9 9, 9 0)", "LINESTRING (9 9, 0 0)"
    streets = layer(*lines, a_node=[1, 2, 3], b_node=[2, 3, 1], direction=0, speed=9, capacity=1)
    roads, _ = read(streets)
    starts = shapely.get_point(roads.arcs.geometry.to_numpy(), 0)
    assert list(starts) == list(roads.nodes.geometry[roads.arcs.a_node])


def test_a_missing_or_false_crs_is_asked_for():
    unknown = corner().set_crs(None, allow_override=True)
    for streets in (unknown, unknown.set_crs(4326)):
        assert "crs in [network]" in faults(streets)[0].remedy
        assert read(streets, crs="EPSG:32633")[0].arcs["length"][0] == pytest.approx(1 / SCALE)


def test_the_layer_of_lines_is_found_or_named(tmp_path):
    path = tmp_path / "town.gpkg"
    layer("POINT (0 0)", zone_id=1).to_file(path, layer="zones")
    corner().to_file(path, layer="today")
    assert read(path)[0].label == "town.gpkg|today"
    corner(capacity=1).to_file(path, layer="future")
    assert "today, future" in faults(path)[0].message
    assert read(path, layer="future")[0].arcs.capacity[0] == 1


def test_a_layer_exported_from_openstreetmap_keeps_its_conventions():
    tags = {
        "highway": "primary",
        "oneway": [None, "yes"],
        "lanes": "4",
        "maxspeed": ["30 mph", "60"],
    }
    arcs = read(corner(**tags).drop(columns=["direction", "speed", "capacity"]))[0].arcs
    assert arcs.lanes.tolist() == [2, 2, 4]
    assert (arcs.free_flow_time * SCALE).tolist() == pytest.approx([60 / 48.28032] * 2 + [1])
