"""The explorers under a real mouse. Each step checks the page against a solve made here."""

import json
import re

import numpy as np
import pytest

from gcap_nb import Circle, Condenser, Polygon, Slit, gallery, harmonic_measure

from .lab import KERNEL, Notebook, Page, eventually, server, write_notebook

pytestmark = pytest.mark.long

# The radius is on no step of its slider, and must stay so when the slider appears.
FIRST = Condenser([Circle(0, 2 / 3), Slit(2 - 1j, 2 + 1j)], [0, 1])
SHAPES = {kind.__name__: kind for kind in (Circle, Condenser, Polygon, Slit)}
BLUE, RED = (69, 117, 180), (215, 48, 39)  # the ends of the colour bar
CELLS = [
    f"from gcap_nb import *\n\nw = explore({FIRST!r})\nw",
    "p = explore(gallery.six_circles, r=(0.1, 0.9), walls=['bounded', None])\np",
    "h = HarmonicMeasureExplorer(gallery.annulus(0.25).plates)\nh",
    "w.solution.plot()",
]


def shows(page, capacity, digits=7):
    """Wait until the page shows a capacity, to at least so many digits."""

    def check():
        text = page.capacity()
        assert len(text) > digits and float(text) == pytest.approx(
            capacity, rel=10.0 ** (1 - digits)
        )

    eventually(page, check)


def becomes(page, pixel, colour):
    def check():
        assert page.colour(pixel) == pytest.approx(colour, abs=12)

    eventually(page, check)


def agrees(page):
    """Wait until the capacity and the picture are those of the controls; return their condenser."""

    def check():
        z, start, end = (
            complex(page.typed(f"{name} x"), page.typed(f"{name} y"))
            for name in ("plate 0", "plate 1 start", "plate 1 end")
        )
        radius = page.typed("plate 0 radius")
        plates = [Circle(z, 2 / 3 if abs(radius - 2 / 3) < 1e-13 else radius), Slit(start, end)]
        assert not page.box().locator(".gcap-message").count()
        condenser = Condenser(plates, [page.typed(f"plate {k} level") for k in (0, 1)])
        solution = condenser.solve()
        assert float(page.capacity()) == pytest.approx(solution.capacity, rel=1e-7)
        page.wait_for_rest()
        x, y, u = page.plot(
            "(t => [t.x0 + 70 * t.dx, t.y0 + 40 * t.dy, t.z[40][70]])(plot._fullData[0])"
        )
        assert u == pytest.approx(solution.potential(complex(x, y)), abs=1e-3)
        outline = np.array(page.plot("Array.from(plot._fullData.find(t => t.name == 'plates').x)"))
        assert outline.size and (np.nanmin(outline), outline[-2]) == pytest.approx(
            (z.real - radius, end.real), abs=2e-3
        )
        return condenser

    return eventually(page, check)


def changes(page, action):
    """Do `action`, and return the condenser that the page then shows."""
    before = page.capacity()
    action()

    def check():
        assert page.capacity() != before

    eventually(page, check)
    page.wait_for_rest()
    return agrees(page)


@pytest.fixture(scope="module")
def notebook(browser, jupyterlab):
    folder, address, token = jupyterlab
    write_notebook(folder / "lesson.ipynb", CELLS)
    page = Notebook(browser, address, token, "lesson.ipynb", slow=True)
    page.page.wait_for_selector(".jp-RenderedPlotly img")
    yield page
    page.page.close()


@pytest.fixture
def lab(notebook):
    notebook.explorer = 0
    notebook.run("w.reset()")

    def is_reset():
        assert agrees(notebook) == FIRST

    notebook.devtools.send("Emulation.setCPUThrottlingRate", {"rate": 1})
    eventually(notebook, is_reset)
    notebook.show()
    yield notebook
    assert notebook.errors == []


def test_three_explorers_appear_on_a_slow_page_and_showing_them_changes_nothing(notebook):
    for notebook.explorer in 2, 1, 0:
        notebook.wait_for_rest()
        assert notebook.plot("plot._fullData.find(t => t.name == 'equipotentials').x.length") > 100
    assert agrees(notebook) == FIRST
    assert notebook.run(expression="w.condenser") == repr(FIRST)


def test_five_circles_fit_a_small_screen_and_a_tablet_in_both_themes(lab):
    lab.run("w.condenser = gallery.five_circles()")
    shows(lab, 140.5271930046695)
    lab.show()
    lab.row("plate 4 y").wait_for()
    wanted = (
        ".gcap-capacity, .js-plotly-plot, .gcap-hint, label[title$=level], .jupyter-button:visible"
    )

    def in_sight():
        top = lab.page.locator(".jp-Notebook").first.bounding_box()["y"]
        boxes = "all => all.map(part => [part.innerText, part.getBoundingClientRect().toJSON()])"
        parts = lab.box().locator(wanted).evaluate_all(boxes)
        assert len(parts) > 8
        for text, box in parts:
            assert top - 1 <= box["top"] and box["bottom"] <= 768 - 24, text

    eventually(lab, in_sight)
    scrolls = """parts => parts.filter(part => /auto|scroll/.test(getComputedStyle(part).overflow)
        && (part.scrollWidth > part.clientWidth || part.scrollHeight > part.clientHeight)).length"""

    def fits(share):
        assert lab.plot("plot._fullLayout.width") > share * lab.box().bounding_box()["width"]
        assert (
            lab.page.locator(".jp-OutputArea-output:has(.gcap), .gcap *").evaluate_all(scrolls) == 0
        )

    eventually(lab, lambda: fits(0.65))
    lab.page.set_viewport_size({"width": 820, "height": 1100})
    eventually(lab, lambda: fits(0.98))
    lab.page.set_viewport_size({"width": 1366, "height": 768})
    for theme, bright in ("Dark", True), ("Light", False):
        lab.command("apputils:change-theme", theme=f"JupyterLab {theme}")

        def follows(bright=bright):
            assert ("255, 255, 255" in lab.plot("plot._fullLayout.font.color")) == bright

        eventually(lab, follows)
    lab.page.wait_for_selector("#jupyterlab-splash", state="detached")


def test_the_field_and_the_capacity_follow_a_held_shape_and_a_held_slider(lab):
    grip, goal, inside = lab.pixel(0.3j), lab.pixel(0.8 + 0.3j), lab.pixel(-0.5 + 0j)
    covered, beyond = lab.pixel(1.35 + 0j), lab.pixel(1.8 + 0.3j)
    assert lab.colour(covered) != pytest.approx(BLUE, abs=40)
    lab.hold(grip, goal)
    becomes(lab, covered, BLUE)
    near = Condenser([Circle(0.8, 2 / 3), FIRST.plates[1]], [0, 1]).solve().capacity

    def capacity_follows():
        assert len(lab.capacity()) > 2 and float(lab.capacity()) == pytest.approx(near, rel=0.03)

    eventually(lab, capacity_follows)
    lab.page.mouse.move(*beyond)
    assert "cross or touch" in lab.box().locator(".gcap-message").inner_text()
    lab.page.keyboard.press("Escape")
    lab.page.mouse.up()
    assert agrees(lab) == FIRST

    x, y = lab.knob("plate 0 level")
    lab.hold((x, y), (x + 200, y))  # to the end, at level 2
    becomes(lab, inside, RED)

    def box_follows():
        assert lab.typed("plate 0 level") == 2

    eventually(lab, box_follows)
    assert lab.box().locator(".gcap-moving").count() == 1
    lab.page.mouse.up()
    assert agrees(lab).levels == (2, 1)


def test_a_condenser_is_drawn_from_nothing_and_its_code_gives_its_capacity(lab):
    lab.box().locator(".gcap-side select").nth(1).select_option(label="blank pad")
    lab.box().get_by_text("Choose a tool and draw two plates").wait_for()
    lab.button("Circle").click()
    lab.drag(lab.pixel(-2 + 0j), lab.pixel(-1.5 + 0j))
    lab.row("plate 0 radius").wait_for()
    lab.button("Polygon").click()
    lab.box().locator(".gcap-tools select").select_option("wall")
    for z in -0.5 - 1j, 0.5 - 1j, 1j, -0.5 - 1j:
        lab.page.mouse.click(*lab.pixel(z))
    lab.row("wall 0 size").wait_for()
    lab.box().locator(".gcap-tools select").select_option("plate")
    lab.button("Slit").click()
    lab.drag(lab.pixel(0.05 + 1.03j), lab.pixel(2 + 1j))
    lab.row("plate 1 level").wait_for()
    lab.button("Show as code").click()
    lab.button("Copy").click()
    lab.button("Copied").wait_for()
    lab.button("Show as code").click()
    code, names = lab.page.evaluate("navigator.clipboard.readText()"), {}
    exec(code, names)
    drawn = names["condenser"]
    assert not re.search(r"\d{4}", code) and drawn.plates[1].start == drawn.walls[0].vertices[2]
    shows(lab, drawn.solve().capacity)

    lab.page.mouse.click(*lab.pixel(-2 + 0j))
    lab.wait_for_rest()
    lab.page.keyboard.press("Shift+ArrowUp")
    raised = [drawn.plates[0].translated(0.1j), drawn.plates[1]]
    shows(lab, Condenser(raised, [0, 1], drawn.walls).solve().capacity)
    lab.page.mouse.click(*lab.pixel(-0.5j))
    lab.page.keyboard.press("Delete")
    shows(lab, Condenser(raised, [0, 1]).solve().capacity)
    lab.page.keyboard.press("Control+z")
    lab.button("Undo").click()
    shows(lab, drawn.solve().capacity)
    lab.page.keyboard.press("Control+y")
    shows(lab, Condenser(raised, [0, 1], drawn.walls).solve().capacity)


def test_a_ground_shows_its_side_before_the_click_and_can_be_flipped(lab):
    lab.button("Ground").click()
    above, below = lab.pixel(1.3 + 1.4j), lab.pixel(1.3 - 1.4j)
    plain = lab.colour(above), lab.colour(below)

    def shaded(expected):
        assert [lab.colour(p) != c for p, c in zip((above, below), plain)] == expected

    lab.page.mouse.move(*lab.pixel(1.2j), steps=2)
    eventually(lab, lambda: shaded([True, False]))
    lab.page.keyboard.press("f")
    eventually(lab, lambda: shaded([False, True]))
    lab.page.keyboard.press("Escape")


def test_typing_and_a_removal_are_undone_by_the_keys_wherever_the_focus_is(lab):
    assert changes(lab, lambda: lab.type("plate 0 x", "1/4")).plates[0].center == 0.25
    assert changes(lab, lambda: lab.page.keyboard.press("Control+z")) == FIRST
    lab.box().get_by_title("Remove plate 1").click()
    lab.box().get_by_text("needs two plates").wait_for()
    lab.page.keyboard.press("Control+z")
    assert agrees(lab) == FIRST


def test_a_charge_is_placed_and_dragged_in_a_ring(lab):
    """It induces minus the harmonic measure of each plate, 1 − log₄ r on the inner one."""

    def induces(near):
        z, shown = complex(lab.typed("charge 0 x"), lab.typed("charge 0 y")), lab.capacity()
        assert abs(z - near) < 0.05 and "," in shown
        share = np.log2(abs(z)) / 2
        assert [*map(float, shown.split(","))] == pytest.approx([1 - share, share], abs=1e-6)

    lab.run("w.condenser = Condenser([Circle(0, 1), Circle(0, 4)], [0, 0])")
    lab.row("plate 1 radius").wait_for()
    lab.button("negative charge").click()
    lab.page.mouse.click(*lab.pixel(2j))
    lab.row("charge 0 x").wait_for()
    eventually(lab, lambda: induces(2j))
    lab.drag(lab.pixel(2j), lab.pixel(-3 + 0j))
    eventually(lab, lambda: induces(-3))


def test_a_permittivity_slider_redraws_a_microstrip(lab):
    lab.run("w.condenser = gallery.microstrip()")
    lab.type("dielectric 0 permittivity", 9.8)
    expected = gallery.microstrip(permittivity=9.8).solve().capacity

    def check():
        assert float(lab.capacity()) == pytest.approx(expected, rel=1e-7)
        assert "ε = 9.8" in lab.box().locator(".annotation-text").all_text_contents()

    eventually(lab, check)


def test_radius_endpoint_and_level(lab):
    assert changes(lab, lambda: lab.slide("plate 0 radius", 20)).plates[0].radius > 0.8
    assert changes(lab, lambda: lab.slide("plate 1 end y", -20)).plates[1].end.imag < 0.9
    condenser = changes(lab, lambda: lab.slide("plate 1 level", 20))
    assert condenser.levels[1] > 1.2
    assert lab.run(expression="w.condenser") == repr(condenser)


def test_dragging_a_circle_and_a_slits_end(lab):
    condenser = changes(lab, lambda: lab.drag(lab.pixel(0.3j), lab.pixel(0.4 + 0.6j)))
    assert condenser.plates[0].center == pytest.approx(0.4 + 0.3j, abs=0.03)
    condenser = changes(lab, lambda: lab.drag(lab.pixel(2 + 1j), lab.pixel(1.6 + 1.3j)))
    assert condenser.plates[1].end == pytest.approx(1.6 + 1.3j, abs=0.03)


def test_adding_reshaping_insulating_and_removing_a_polygon(lab):
    def after(action):
        before = lab.capacity()
        action()

        def check():
            condenser = eval(lab.run(expression="w.condenser"), dict(SHAPES))
            assert lab.capacity() != before
            assert float(lab.capacity()) == pytest.approx(condenser.solve().capacity, rel=1e-7)
            return condenser

        return eventually(lab, check)

    menu = lab.box().locator(".gcap-side select").first
    triangle = after(lambda: menu.select_option(label="triangle")).plates[2]
    tip = triangle.vertices[2]
    pulled = after(lambda: lab.drag(lab.pixel(tip), lab.pixel(tip + 0.3))).plates[2]
    assert pulled.vertices == pytest.approx((*triangle.vertices[:2], tip + 0.3), abs=0.03)
    role = lab.box().locator('.gcap-heading:has([title="Remove plate 2"]) select')
    assert after(lambda: role.select_option(label="wall")).walls == (pulled,)
    assert after(lambda: lab.box().get_by_title("Remove wall 0").click()) == FIRST


def test_collision_and_recovery(lab):
    good = lab.capacity()
    lab.type("plate 0 x", 1.8)
    message = lab.page.locator(".gcap-stale .gcap-message").inner_text()
    assert "plate 0" in message and "plate 1" in message and lab.capacity() == good
    lab.page.get_by_text("Stale: this is the last good picture").wait_for()
    assert changes(lab, lambda: lab.type("plate 0 x", 0.123)).plates[0].center.real == 0.123
    assert lab.box().locator(".gcap-message").count() == 0


def test_the_wheel_scrolls_the_page_unless_it_is_asked_to_zoom(lab):
    cell, top = lab.plot("plot._fullData[0].dx"), lab.box().bounding_box()["y"]
    lab.page.mouse.move(0, 0)
    lab.page.mouse.move(*lab.pixel(1.4 + 0j))
    lab.page.mouse.wheel(0, 60)

    def scrolled():
        assert lab.box().bounding_box()["y"] == pytest.approx(top - 60, abs=2)

    eventually(lab, scrolled)
    lab.page.mouse.move(*lab.pixel(1.4 + 0j))
    lab.page.keyboard.down("Control")
    for _ in range(3):
        lab.page.mouse.wheel(0, -120)
    lab.page.keyboard.up("Control")

    def zoomed():
        assert lab.plot("plot._fullData[0].dx") == pytest.approx(cell / np.exp(0.9))

    eventually(lab, zoomed)


def test_two_fingers_zoom(lab):
    width, (x, y) = np.ptp(lab.plot("plot._fullLayout.xaxis.range")), lab.pixel(1.3 + 1j)
    for kind, half in ("touchStart", 20), ("touchMove", 30), ("touchMove", 40), ("touchEnd", 0):
        fingers = [{"x": x + side * half, "y": y} for side in (-1, 1) if half]
        lab.devtools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})

    def zoomed():
        assert np.ptp(lab.plot("plot._fullLayout.xaxis.range")) == pytest.approx(
            width / 2, rel=0.02
        )

    eventually(lab, zoomed)


def test_panning_shows_the_field_and_the_pointer_and_the_probe_read_u(lab):
    left, right = lab.plot("plot._fullLayout.xaxis.range")
    start, end, edge = lab.pixel(1.4 + 1.3j), lab.pixel(0.4 + 1.3j), lab.pixel(right - 0.1 + 0j)
    lab.hold(start, end)

    def filled():  # with the warm colours of u > ½, where nothing was drawn before
        red, _, blue = lab.colour(edge)
        assert red > blue + 40

    eventually(lab, filled)
    lab.page.mouse.up()
    lab.wait_for_rest()
    assert lab.plot("plot._fullLayout.xaxis.range[0]") == pytest.approx(left + 1, abs=0.02)
    exact = FIRST.solve().potential(1.4)

    def hovered():
        lab.page.mouse.move(*lab.pixel(1.4 + 0j), steps=3)  # again, as a redraw drops the label
        label, *_ = lab.page.locator(".hovertext tspan").all_text_contents()
        assert float(label.removeprefix("u = ")) == pytest.approx(exact, abs=0.01)

    eventually(lab, hovered)
    lab.button("Probe").click()
    lab.page.mouse.click(*lab.pixel(1.4 + 0.5j))
    reading = lab.box().get_by_text("|∇u| =").inner_text()
    x, y, u = map(float, re.findall(r"-?[\d.]+", reading)[:3])
    assert complex(x, y) == pytest.approx(1.4 + 0.5j, abs=0.03)
    assert u == pytest.approx(FIRST.solve().potential(complex(x, y)), abs=1e-5)
    lab.page.keyboard.press("Escape")


def test_a_trace_of_the_users_own_hears_of_hovering_and_clicks(lab):
    lab.run(
        "heard = []\n"
        "dots = w.figure.add_scatter(x=[1, 1.4], y=[1.2, -1.2], mode='markers').data[-1]\n"
        "for name in 'hover', 'click', 'unhover':\n"
        "    note = lambda _, at, __, name=name: heard.append((name, *at.point_inds, *at.xs))\n"
        "    getattr(dots, 'on_' + name)(note)"
    )

    def visit():
        lab.page.mouse.move(0, 0)
        lab.page.mouse.move(*lab.pixel(1.4 - 1.2j), steps=3)
        lab.page.wait_for_timeout(200)  # plotly looks under the pointer twenty times a second
        lab.page.mouse.down()
        lab.page.mouse.up()
        lab.page.mouse.move(*lab.pixel(1.4 + 0j), steps=3)
        expected = [("click", 1, 1.4), ("hover", 1, 1.4), ("unhover", 1, 1.4)]
        assert lab.run(expression="sorted(set(heard))") == repr(expected)

    eventually(lab, visit)
    lab.run("w.figure.data = [t for t in w.figure.data if t is not dots]")


def test_a_choice_redraws_the_capacity_curve(lab):
    lab.explorer = 1
    lab.box().locator(".gcap-controls select").select_option(label="None")
    exact = [gallery.two_circles(2, r).solve().capacity for r in np.linspace(0.1, 0.9, 25)]

    def check():
        assert float(lab.capacity()) == pytest.approx(exact[12], rel=1e-7)
        drawn = lab.plot("Array.from(plot._fullData.find(t => t.name == 'capacity').y ?? [])")
        assert drawn == pytest.approx(exact, rel=1e-4)

    eventually(lab, check)


def test_the_point_of_harmonic_measure_is_clicked_and_dragged(lab):
    lab.explorer = 2
    lab.page.mouse.click(*lab.pixel(0.7j))

    def check():
        z = complex(lab.run(expression="h.point"))
        assert z == pytest.approx(0.7j, abs=0.03)
        exact = harmonic_measure(gallery.annulus(0.25).plates, z)[0]
        assert float(lab.capacity()) == pytest.approx(exact, abs=1e-6)

    eventually(lab, check)
    lab.hold(lab.pixel(0.7j), lab.pixel(0.5j))

    def followed():
        assert float(lab.capacity()) == pytest.approx(0.5, abs=0.02)

    eventually(lab, followed)
    lab.page.mouse.up()


def test_a_plot_comes_alive_under_the_pointer(lab):
    # Not its still, which is gone if scrolling brings it under the pointer.
    lab.page.locator(".jp-RenderedPlotly").hover(force=True)
    lab.page.wait_for_selector(".jp-RenderedPlotly .scatterlayer path", state="attached")


def test_a_second_view_and_a_reloaded_page_show_the_current_state(lab):
    moved = changes(lab, lambda: lab.type("plate 0 radius", 1.25))
    lab.command("notebook:create-output-view", path="lesson.ipynb", index=0)
    lab.explorer = 3
    assert agrees(lab) == moved
    lab.explorer = 0

    def is_in_the_layout():  # which JupyterLab stores after a delay
        layout = lab.page.evaluate("jupyterapp.serviceManager.workspaces.fetch('lesson')")
        assert "cloned-outputs" in json.dumps(layout["data"]["layout-restorer:data"])

    eventually(lab, is_in_the_layout)
    lab.reload_live()
    assert agrees(lab) == moved
    # JupyterLab revives no widget in a restored second view, not even a plain slider.
    lab.page.locator(".jp-LinkedOutputView .gcap-stand-in + img").wait_for()
    assert changes(lab, lambda: lab.type("plate 1 level", 2)).levels == (0, 2)


@pytest.fixture(scope="module")
def alone(browser, jupyterlab):
    """A notebook of one explorer, with a kernel of its own."""
    folder, address, token = jupyterlab
    write_notebook(folder / "alone.ipynb", CELLS[:1])
    page = Notebook(browser, address, token, "alone.ipynb")
    yield page
    page.page.close()


def test_running_a_cell_again_frees_its_explorer_unless_it_is_held(alone):
    def rerun():
        alone.run("import ipywidgets, weakref\nold = weakref.ref(w)")
        alone.command("notebook:run-all-cells")
        alone.wait_for_rest()
        return alone.run(expression="old() is None, len(ipywidgets.widgets.widget._instances)")

    first = rerun()
    assert first.startswith("(True") and rerun() == first
    alone.run("kept = {'explorer': w}")
    assert rerun().startswith("(False")
    alone.run("kept['explorer'].sliders['plate 0 radius'].value = 1")
    assert alone.run(expression="kept['explorer'].condenser.plates[0]") == "Circle(0, 1)"
    assert agrees(alone) == FIRST and alone.errors == []


def test_a_long_solve_shows_a_bar_and_can_be_interrupted(alone):
    alone.command("notebook:insert-cell-below")
    alone.command("notebook:replace-selection", text="gallery.sierpinski_carpet(5).solve()")
    alone.page.evaluate("() => { jupyterapp.commands.execute('notebook:run-cell') }")
    alone.page.wait_for_selector(".widget-hprogress")
    alone.command("notebook:interrupt-kernel")
    alone.page.wait_for_selector(".widget-hprogress", state="detached")
    assert changes(alone, lambda: alone.type("plate 0 radius", 1.25)).plates[0].radius == 1.25
    assert [json.loads(error)["ename"] for error in alone.errors] == ["KeyboardInterrupt"]


def test_without_its_kernel_an_explorer_leaves_its_picture_and_says_what_to_do(alone):
    alone.page.evaluate(f"async () => {{ await {KERNEL}.restart() }}")
    alone.page.get_by_text("The kernel has stopped. Run this cell").wait_for()
    assert alone.page.locator(".js-plotly-plot").is_visible()
    icons = """parts => parts.filter(part => part.offsetParent
        && getComputedStyle(part, '::before').display != 'none').length"""
    assert alone.page.locator(".jupyter-widgets-disconnected").evaluate_all(icons) == 0
    assert not alone.page.locator(".gcap-stand-in").is_visible()
    alone.reload()
    alone.page.locator(".gcap-stand-in").wait_for()

    def decoded():
        assert alone.page.locator(".gcap-stand-in + img").bounding_box()["height"] > 400

    eventually(alone, decoded)
    assert not alone.page.get_by_text("model not found").is_visible()


def test_voila(browser, tmp_path):
    write_notebook(tmp_path / "app.ipynb", CELLS[:1])
    with server(tmp_path, "voila") as (address, token):
        app = Page(browser)
        app.page.goto(f"{address}/voila/render/app.ipynb?token={token}")
        app.wait_for_rest()
        assert agrees(app) == FIRST
        assert changes(app, lambda: app.slide("plate 0 radius", 20)).plates[0].radius > 0.8
        assert app.errors == []
        app.page.close()
