import base64
import io

import geopandas as gpd
import numpy as np
import pytest
import shapely
from PIL import Image

from roadwright._report.maps.atlas import Atlas
from roadwright._report.maps.frame import WIDTH, Frame
from roadwright._report.maps.labels import scale_bar
from roadwright._report.maps.sheet import Sheet
from roadwright_adapters.layers.palette import LEVELS
from tests.plugin.report.towns import plan


def framed(links):
    return Frame.around(links, links.geometry[:0])


def network(lines, crs=None):
    return gpd.GeoDataFrame({"flow": 1.0, "geometry": shapely.linestrings(lines)}, crs=crs)


@pytest.mark.parametrize(
    "crs", ["EPSG:32633", "EPSG:4326", "EPSG:3857", "+proj=utm +zone=33 +units=ft"]
)
def test_the_scale_bar_measures_the_ground_at_sixty_degrees_north(crs):
    links = plan().links.to_crs(crs)
    frame = framed(links)
    metres = shapely.length(frame.place(links.geometry)) * frame.metres
    assert metres == pytest.approx(plan().links.length, rel=2e-3)
    bar = scale_bar(frame)
    assert (bar.text, bar.pixels * frame.metres) == ("500 m", pytest.approx(500))


def test_coordinates_without_a_reference_system_get_no_scale():
    assert scale_bar(framed(plan().links.set_crs(None, allow_override=True))) is None


def test_north_is_up_and_a_straight_road_fits():
    links = network([[(5, 0), (5, 10)]])
    frame = framed(links)
    (x, south), (_, north) = shapely.get_coordinates(frame.place(links.geometry))
    assert x == WIDTH / 2
    assert 0 < north < south < frame.height


def test_a_network_across_the_date_line_stays_in_one_piece():
    frame = framed(network([[(179.99, -16.8), (-179.99, -16.8)]], "EPSG:4326"))
    assert frame.metres * WIDTH < 3000


def test_nodes_that_all_lie_at_one_point_are_no_map():
    assert framed(network([[(0, 0), (0, 0)]])) is None


def test_eastbound_traffic_is_drawn_on_the_south_side():
    links = network([[(0, 0), (10, 0)]])
    frame = framed(links)
    sheet = Sheet(frame, detailed=False)
    sheet.bands(frame.place(links.geometry), "#000000", np.array([10.0]), np.zeros(1))
    image = Image.open(io.BytesIO(base64.b64decode(sheet.image().partition(",")[2])))
    column = np.asarray(image.convert("L"))[:, image.width // 2]
    inked = np.flatnonzero(column < 128) * frame.height / image.height - frame.height / 2
    assert (inked.min(), inked.max()) == pytest.approx((0, 10), abs=0.6)


def test_parallel_links_do_not_hide_each_other_and_a_signalled_connector_is_drawn():
    links = plan().links.iloc[[4, 4, 0]].reset_index(drop=True)
    links = links.assign(flow=1000.0, base_flow=1000.0, saturation=[0.8, 1.2, 2.0])
    links = links.assign(connector=[False, False, True], green_share=[1, 1, 0.5])
    atlas = Atlas(links, framed(links))
    atlas.detailed = False
    address = atlas.traffic("", np.zeros(0, int)).image
    image = Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))).convert("RGB")
    inner, outer, connector = (
        (np.abs(np.asarray(image, int) - list(bytes.fromhex(LEVELS[at].colour[1:]))) < 8)
        .all(2)
        .sum()
        for at in (1, 3, 4)
    )
    assert inner == pytest.approx(outer, rel=0.2)
    assert min(inner, connector) > 1000
