"""Driving real JupyterLab and Voila servers, started on this machine, with Playwright."""

import io
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import nbformat
from PIL import Image

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "notebook-extension/tracker": {"windowingMode": "none"},
}
KERNEL = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
NO_PATIENCE = """() => {
    AbortSignal.timeout = () => {
        const limit = new AbortController();
        queueMicrotask(() => limit.abort());
        return limit.signal;
    };
}"""
# Whether each explorer in the notebook itself has either come to life or been given up.
RESTORED = """() => {
    const belowStill = ".jp-Notebook .jp-OutputArea-child:has(.gcap-stand-in) + *";
    const outputs = [...document.querySelectorAll(belowStill)];
    const decided = (part) => part.querySelector(".gcap") || /not found/.test(part.textContent);
    return outputs.length && outputs.every(decided);
}"""


def eventually(page, check):
    """Repeat `check` until it passes. A page that is half updated can fail it in several ways: a
    part has just been replaced and has no box, or the numbers make no condenser.
    """
    deadline = time.monotonic() + 60
    while True:
        try:
            return check()
        except (AssertionError, TypeError, ValueError):
            if time.monotonic() > deadline:
                raise
            page.page.wait_for_timeout(100)


def find_chromium():
    return next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )


def write_notebook(path, cells):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in cells])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, path)


@contextmanager
def server(folder, program):
    """Run "jupyterlab" or "voila" in `folder`, with settings of its own: (address, token)."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    home, token = folder / ".jupyter", secrets.token_hex(16)
    for name, values in SETTINGS.items():
        path = home / "JUPYTERLAB_SETTINGS_DIR" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    folders += ["JUPYTERLAB_SETTINGS_DIR", "JUPYTERLAB_WORKSPACES_DIR"]
    options = {
        "jupyterlab": [
            "--ip=127.0.0.1",
            "--allow-root",
            "--expose-app-in-browser",
            f"--IdentityProvider.token={token}",
            "--LabApp.extension_manager=readonly",
        ],
        "voila": ["--Voila.ip=127.0.0.1", f"--token={token}"],
    }
    with open(home / "log", "w") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", program, "--no-browser", f"--port={port}", *options[program]],
            cwd=folder,
            env=os.environ | {name: str(home / name) for name in folders},
            stdout=log,
            stderr=log,
        )
    try:
        deadline = time.monotonic() + 60
        while True:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            assert process.poll() is None and time.monotonic() < deadline, (
                home / "log"
            ).read_text()
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}", token
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(30)
        process.kill()


class Page:
    """A page of a small laptop's size. Its methods act on the explorer numbered `explorer`."""

    explorer = 0

    def __init__(self, browser, **options):
        self.page = browser.new_page(viewport={"width": 1366, "height": 768}, **options)
        self.page.set_default_timeout(60_000)
        self.errors = []
        self.page.on("pageerror", self._note)

    def _note(self, error):
        # A missed time limit, after which anywidget passes a figure no message: it needs none.
        if str(error) != "[anywidget] Failed to initialize model.":
            self.errors.append(str(error))

    def box(self):
        return self.page.locator(".gcap").nth(self.explorer)

    def wait_for_rest(self):
        """Until plotly shows the picture in the size that the view has asked for."""
        self.box().locator(".gcap-stage[aria-busy=false]").wait_for()

    def show(self):
        self.wait_for_rest()
        self.box().evaluate("box => box.scrollIntoView()")

    def button(self, name):
        return self.box().get_by_role("button", name=name, exact=True)

    def plot(self, expression):
        """Evaluate JavaScript in which `plot` is plotly's element."""
        return self.box().locator(".js-plotly-plot").evaluate(f"plot => {expression}")

    def pixel(self, z):
        """Where the point z of the plane is on the page."""
        self.wait_for_rest()
        self.box().locator(".js-plotly-plot").scroll_into_view_if_needed()
        box = self.box().locator(".js-plotly-plot").bounding_box()
        x, y = (
            self.plot(f"plot._fullLayout.{axis}._offset + plot._fullLayout.{axis}.l2p({value})")
            for axis, value in (("xaxis", z.real), ("yaxis", z.imag))
        )
        return box["x"] + x, box["y"] + y

    def hold(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)

    def drag(self, start, end):
        self.hold(start, end)
        self.page.mouse.up()

    def colour(self, pixel):
        """What the screen shows there."""
        shot = self.page.screenshot(clip={"x": pixel[0], "y": pixel[1], "width": 1, "height": 1})
        return Image.open(io.BytesIO(shot)).convert("RGB").getpixel((0, 0))

    def row(self, label):
        """The slider and the box of a label in the explorer's `sliders`."""
        return (
            self.box().locator(f'.widget-hbox:has(> .widget-slider > label[title="{label}"])').first
        )

    def knob(self, label):
        """Where a slider's handle is on the page."""
        handle = self.row(label).locator(".noUi-handle")
        handle.scroll_into_view_if_needed()
        box = handle.bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def slide(self, label, pixels):
        x, y = self.knob(label)
        self.drag((x, y), (x + pixels, y))

    def type(self, label, value):
        self.row(label).locator("input").fill(str(value))
        self.row(label).locator("input").press("Enter")

    def typed(self, label):
        return float(self.row(label).locator("input").input_value())

    def capacity(self):
        return self.box().locator(".gcap-capacity").inner_text()


class Notebook(Page):
    """A notebook open in JupyterLab, all its cells run. A `slow` page runs them throttled."""

    def __init__(self, browser, address, token, name, slow=False, **options):
        super().__init__(browser, permissions=["clipboard-read"], **options)
        self.name = name
        self.page.expose_function("reportKernelError", self.errors.append)
        self.page.goto(f"{address}/lab/workspaces/{Path(name).stem}/tree/{name}?token={token}")
        self._listen()
        self.devtools = self.page.context.new_cdp_session(self.page)
        if slow:
            self.devtools.send("Emulation.setCPUThrottlingRate", {"rate": 2})
            # A slow page misses anywidget's time limit only now and then; this one always does.
            self.page.evaluate(NO_PATIENCE)
        self.command("notebook:run-all-cells")
        self.wait_for_rest()

    def _listen(self):
        self.page.wait_for_function(f"{KERNEL}?.status === 'idle'")
        self.page.evaluate(
            f"""() => {KERNEL}.iopubMessage.connect((_, m) => {{
                // JupyterLab itself asks for widgets before any are imported, and is refused.
                const refusal = /^No such comm/.test(m.content.text);
                if (m.header.msg_type === "error" || (m.content.name === "stderr" && !refusal))
                    reportKernelError(JSON.stringify(m.content));
            }})"""
        )

    def command(self, name, **arguments):
        script = "async ([name, args]) => { await jupyterapp.commands.execute(name, args) }"
        self.page.evaluate(script, [name, arguments])

    def run(self, code="", expression="None"):
        """Run `code` in the kernel, and return the repr of `expression`."""
        reply = self.page.evaluate(
            f"""async ([code, value]) => (await {KERNEL}.requestExecute(
                {{code, user_expressions: {{value}}, store_history: false}}).done).content""",
            [code, f"__import__('IPython').display.Pretty(repr(({expression})))"],
        )
        assert reply["status"] == reply["user_expressions"]["value"]["status"] == "ok", reply
        return reply["user_expressions"]["value"]["data"]["text/plain"]

    def reload(self):
        self.command("docmanager:save")
        self.page.reload()
        self.page.wait_for_selector(".jp-Notebook")
        self.command("docmanager:open", path=self.name)
        self._listen()

    def reload_live(self):
        """JupyterLab looks for a widget for two seconds, but not once more at their end. So a busy
        page can miss one that has come, and then only another reload helps.
        """
        for _ in range(3):
            self.reload()
            self.page.wait_for_function(RESTORED)
            if not self.page.get_by_text("model not found").count():
                return self.wait_for_rest()
        raise AssertionError("the explorers did not come back")
