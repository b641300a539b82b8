"""The report and the MP4, as a real browser shows them to someone with a mouse."""

import base64
import io
import json
from dataclasses import replace
from math import pi
from xml.etree import ElementTree

import chromium
import numpy as np
import pytest
from PIL import Image

from beetle import log
from beetle.viz.report import write_report
from beetle.viz.scene import Part, Scenery, Shape, scenery_of
from beetle.viz.video import mp4
from controller.types.reference import Reference, Trajectory
from controller.types.rotation import from_rpy
from controller.types.signals import Command, Phase, Pose, Status, Wrench
from hw_interface.model.scene import load_scene
from hw_interface.world_state import Contact, WorldState

pytestmark = pytest.mark.slow
AWKWARD = '</script><img src=x onerror="document.title=1"><a href="x">%{y}</a> &amp; é'
SVG = "{http://www.w3.org/2000/svg}"
TURNED = from_rpy(0, 0, pi / 2)
GREY = (0.5, 0.5, 0.5, 1.0)
# Each with its edges along the world's axes.
SHAPES = [
    (Shape("box", (0.1, 0.2, 0.3), Pose((0, 0, 0), TURNED), GREY), (0.2, 0.1, 0.3)),
    (Shape("cylinder", (0.1, 0.5), Pose((0, 0, 0)), GREY), (0.2, 0.2, 0.5)),
    (Shape("capsule", (0.1, 0.5), Pose((0, 0, 0)), GREY), (0.2, 0.2, 0.7)),
    (Shape("ellipsoid", (0.1, 0.2, 0.3), Pose((0, 0, 0)), GREY), (0.2, 0.4, 0.6)),
    (Shape("mesh", (), Pose((0, 0, 0)), GREY, (0, 0, 0, 1, 0, 0, 0, 2, 3), (0, 1, 2)), (1, 2, 3)),
]


@pytest.fixture(scope="module")
def page(browser, header, make_tick, tmp_path_factory):
    """Two flights, yawed 90°, along x at 0.1 m/s and 5 cm under their reference.

    The first turns a valve at 1 rad/s, with its rotors tilted 90°. The second is a real flight of
    six rotors, 1 m aside.
    """
    folder = tmp_path_factory.mktemp("flights")
    line = Trajectory.through([(0, Pose((0, 0, 1.05), TURNED)), (10, Pose((1, 0, 1.05), TURNED))])
    extras = [Part(shape.kind, "still", (shape,), (0, 9, 0)) for shape, _ in SHAPES]
    for real, robot in enumerate(("beetle_art_omni", "beetle_hex")):
        scene = load_scene("valve", "fork", robot=robot)
        named = replace(header, robot=scene.robot, scenario="real" if real else AWKWARD)
        scenery = Scenery((*scenery_of(scene).parts, *extras))
        writer = log.LogWriter(folder / f"{real}.mcap", named, scenery)
        for n in range(0, 200, 10):
            tool, rotors = Pose((n / 1000, real, 1), TURNED), scene.robot.rotors
            status = Status(Phase.TRACK, tool=tool, external=Wrench((0, 3, 0)), events=(AWKWARD,))
            wheel = {"valve::wheel": Pose((1.2, 0, 1.2), from_rpy(n / 100, 0, 0))}
            touch = Contact("beetle::tool", "valve::wheel", (1.2, 0.1, 1.2), (0, 0, -7))
            world = WorldState(wheel, contacts=(touch,))
            truth = {"servo": (pi / 2,) * 4, "world": world, "external": Wrench((0, 0, -7))}
            command = Command((8,) * rotors, (0,) * rotors)
            tick = make_tick(n, Reference(line, n / 100), command=command, tool=tool, **truth)
            writer.write(replace(tick, status=status, truth=None if real else tick.truth))
        writer.close()
    write_report([folder / "0.mcap", folder / "1.mcap"], folder / "page.html")
    browser.open(folder / "page.html")
    browser.wait("document.body.dataset.drawn")
    browser.run("""
        var $ = (selector) => document.querySelector(selector);
        var player = $("figure.flight").player, [first, second] = player.actors;
        var at = (object, ...point) => {
          object.updateWorldMatrix(true, false);
          return object.localToWorld(new THREE.Vector3(...point)).toArray();
        };
        var way = (object, ...point) => at(object, ...point).map((x, i) => x - at(object)[i]);
    """)
    return browser


def test_names_stay_text_and_nothing_is_fetched(page):
    assert page.run("document.title") == f"{AWKWARD}, real"
    assert page.run("$('.key b').textContent") == f"■ {AWKWARD}"
    assert page.run("$('.readout b').textContent.trim()") == AWKWARD
    assert page.run("$('figure.broken, main img[src=x], main a[*|href=x]')") is None
    assert page.errors == []
    assert [url for url in page.requests[1:] if not url.startswith(("data:", "blob:"))] == []


def test_everything_is_where_the_log_has_it_even_between_two_ticks(page, header):
    page.run("player.seek(0.55)")
    tip = list(load_scene(tool="fork").robot.tool_position)
    assert page.run(f"at(first.body, ...{tip})") == pytest.approx([0.055, 0, 1], abs=1e-3)
    assert page.run(f"at(first.ghost, ...{tip})") == pytest.approx([0.055, 0, 1.05], abs=1e-3)
    # Tilted 90° about its arm, a rotor thrusts along (y, -x) in the body, which is yawed 90°.
    x, y, _ = header.robot.rotor_positions[0]
    outward = np.array([x, y, 0]) / np.hypot(x, y)
    assert page.run("way(first.movers[1], 0, 0, 1)") == pytest.approx(outward, abs=0.01)
    assert page.run("way(first.thrusts[0], 0, 1, 0)") == pytest.approx(outward, abs=0.01)
    wheel = page.run("way(first.movers.at(-1), 0, 1, 0)")
    assert wheel == pytest.approx([0, np.cos(0.55), np.sin(0.55)], abs=1e-3)
    assert page.run("way(first.force, 0, 1, 0)") == pytest.approx([0, 0, -1], abs=1e-3)
    assert page.run("first.touches.map((touch) => at(touch))") == [pytest.approx([1.2, 0.1, 1.2])]
    assert "50 mm off · 7.0 N" in page.run("$('.readout').textContent")


def test_a_real_flight_is_shown_by_its_estimates_and_says_so(page):
    assert page.run("[second.thrusts.length, at(second.body)[1]]") == pytest.approx(
        [6, 1], abs=0.01
    )
    assert page.run("way(second.force, 0, 1, 0)") == pytest.approx([0, 1, 0], abs=1e-3)
    assert "real: the log has no truth" in page.run("$('figcaption').textContent")


def test_each_kind_of_shape_has_its_size(page):
    for shape, edges in SHAPES:
        box = f"new THREE.Box3().setFromObject(first.root.getObjectByName('{shape.kind}'))"
        size = page.run(f"{box}.getSize(new THREE.Vector3()).toArray()")
        assert size == pytest.approx(edges, abs=0.005)


def test_both_robots_are_drawn_and_dragging_orbits(page):
    def seen():
        """Where the first's blue and the second's orange are in the picture, from its left."""
        (left, top), (right, bottom) = (page.point("canvas", *c) for c in ((0, 0.2), (1, 0.85)))
        picture = Image.open(io.BytesIO(page.screenshot())).crop((left, top, right, bottom))
        red, _, blue = np.asarray(picture.convert("RGB"), int).transpose(2, 0, 1)
        masks = (blue > red + 80, (red > blue + 80) & (blue < 12))
        assert min(mask.sum() for mask in masks) > 200
        return [np.nonzero(mask)[1].mean() for mask in masks]

    blue, orange = seen()
    x, y = page.point("canvas", 0.1)
    page.drag((x, y), (x + page.run("$('canvas').clientHeight") / 2, y))  # half a turn
    blue_after, orange_after = seen()
    assert (blue - orange) * (blue_after - orange_after) < -(50**2)


def test_it_scrubs_and_plays_to_the_end(page):
    page.run("$('.slider').scrollIntoView({block: 'end'})")
    page.click(".slider input")
    assert page.run("player.now") == pytest.approx(0.95, abs=0.03)
    page.click("[name=play]")
    page.wait("player.playing === null")
    assert page.run("$('output').value") == "1.90 s"
    assert page.run("at(first.body)[0]") == pytest.approx(0.19, abs=1e-3)
    page.click("[name=thrust]")
    assert page.run("first.layers.thrust.visible") is False


def test_the_plots_zoom_together_and_share_the_cursor(page):
    page.run("$('figure.time').scrollIntoView()")
    page.wait("$('.player.docked')")
    page.run("Plotly.relayout($('figure.time > div'), {'xaxis.range': [0.2, 0.6]}).then(() => 0)")
    page.wait("!zooming")
    zooms = page.run("timePlots.map((plot) => plot.layout.xaxis.range)")
    assert len(zooms) > 8 and all(zoom == [0.2, 0.6] for zoom in zooms)
    page.click("figure.time .nsewdrag", 0.25)
    assert page.run("[player.now, at(first.body)[0]]") == pytest.approx([0.3, 0.03], abs=0.003)
    lefts = """[".cursor", ".nsewdrag"].map((kind) => [...document.querySelectorAll(kind)]
        .map((one) => one.getBoundingClientRect()).map((box) => box.x + box.width / 4))"""
    cursors, quarters = page.run(lefts)
    assert len(cursors) > 20 and cursors == pytest.approx(quarters, abs=3)
    assert page.errors == []


def test_a_comparisons_verdicts_stay_in_sight(page):
    page.run("scrollTo(0, 2000)")
    assert page.run("[$('.key').getBoundingClientRect().top, $('.key .failed').textContent]") == [
        0,
        "cut_short",
    ]


def test_zooming_in_time_fits_y_and_autoscale_keeps_to_the_flight(page):
    page.run("var along = timePlots.find((one) => one.layout.annotations[0].text === 'x (m)')")

    def ranges(change):
        page.run(f"Plotly.relayout(along, {json.dumps(change)}).then(() => 0)")
        page.wait("!zooming")
        return page.run("[along.layout.xaxis.range, along._fullLayout.yaxis.range]")

    _, (low, high) = ranges({"xaxis.range": [1.0, 1.4]})
    assert 0.07 < low < 0.1 and 0.14 < high < 0.17
    times, (low, high) = ranges({"xaxis.autorange": True})
    assert times == pytest.approx([0, 1.9]) and low < 0.001 and high > 0.19


def test_a_plot_is_saved_as_svg_with_its_legend(page):
    text = page.run("asSvg(timePlots[6]).then((url) => decodeURIComponent(url.split(',')[1]))")
    words = {"".join(one.itertext()) for one in ElementTree.fromstring(text).iter(f"{SVG}text")}
    assert words >= {"x (m)", "real", "real: reference", AWKWARD}


def test_the_view_is_saved_as_a_picture_and_printed(page):
    data = base64.b64decode(page.run("player.viewport.picture()").partition(",")[2])
    picture = Image.open(io.BytesIO(data))
    assert picture.width == 2 * page.run("$('.viewport').clientWidth")
    assert len(picture.convert("RGB").getcolors(1 << 24)) > 200
    assert base64.b64decode(page.call("Page.printToPDF")["data"]).count(b"/Type /Page\n") > 1
    pixels = "$('canvas.still').getContext('2d').getImageData(0, 200, 400, 1).data"
    assert len(page.run(f"[...new Set({pixels})]")) > 5


@pytest.mark.parametrize("width", [800, 420])
def test_nothing_overprints_in_a_narrow_window(page, width):
    page.resize(width, 800)
    page.wait("timePlots.every((one) => Math.abs(one._fullLayout.width - one.clientWidth) < 2)")
    assert page.run(f"document.documentElement.scrollWidth <= {width}")
    assert page.run(chromium.OVERPRINTED) == []


def test_an_mp4_plays_with_its_size_length_and_colours(browser, tmp_path):
    """It leaves the report's page, and so comes last."""
    colours = [(200, 30, 30), (30, 160, 60), (60, 90, 170), (240, 240, 240), (90, 90, 90)]
    size = (150, 70)  # no whole number of macroblocks
    with (tmp_path / "a.mp4").open("wb") as file:
        images = [Image.new("RGB", size, colour) for colour in colours for _ in range(10)]
        mp4.write(file, images, size, 10)
    data = base64.b64encode((tmp_path / "a.mp4").read_bytes()).decode()
    (tmp_path / "a.html").write_text(f'<video src="data:video/mp4;base64,{data}"></video>')
    browser.open(tmp_path / "a.html")
    browser.run("var video = document.querySelector('video')")
    browser.wait("video.readyState >= 2 || video.error")
    facts = browser.run(
        "[video.error?.message, video.videoWidth, video.videoHeight, video.duration]"
    )
    assert facts == [None, *size, 5]
    order = [4, 1, 3, 0, 2]  # back and forth over the key pictures
    shown = browser.run(f"""(async () => {{
      const pen = new OffscreenCanvas(1, 1).getContext("2d"), shown = [];
      for (const second of {json.dumps(order)}) {{
        video.currentTime = second + 0.55;
        await new Promise((resume) => (video.onseeked = video.onerror = resume));
        pen.drawImage(video, -140, -60);
        shown.push([...pen.getImageData(0, 0, 1, 1).data.slice(0, 3)]);
      }}
      return shown;
    }})()""")
    assert np.abs(np.array(shown) - np.array(colours)[order]).max() <= 8
