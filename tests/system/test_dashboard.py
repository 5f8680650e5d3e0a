"""The dashboard in real Chromium, and the services' metrics in Prometheus's own checker."""

import os
import signal
import subprocess
import unicodedata
import urllib.request
from contextlib import ExitStack

import numpy as np
import pytest
from browser import Browser, eventually, running
from harness import run_json
from selenium.webdriver import ActionChains, Keys

# Slow enough to leave the browser a core.
PACED = ["--frame", 4096, "--sample-rate-hz", 1e6, "--realtime", "--stall-timeout", 60]
DEMO = ["demo", "--dashboard", "--dashboard-listen", "127.0.0.1:0", *PACED]
URL = r"(http://\S+)\s"
AIR = r" listen=(\S+)"
HOSTILE = "<img src=x onerror=\"document.title='hit'\">&amp;\\\n.npy"

# The centres of the pixels that a canvas has painted well, from -1 to 1, without its axes.
PAINTED = """
const canvas = document.querySelector(arguments[0]), side = canvas.width, points = [];
const copy = new OffscreenCanvas(side, canvas.height).getContext("2d");
copy.drawImage(canvas, 0, 0);
const pixels = copy.getImageData(0, 0, side, canvas.height).data;
for (let i = 0; i < pixels.length / 4; i++) {
  const [x, y] = [i % side, Math.floor(i / side)].map((p) => (2 * p + 1) / side - 1);
  if (pixels[4 * i + 3] > 100 && Math.min(Math.abs(x), Math.abs(y)) > 4 / side) points.push([x, y]);
}
return points;
"""


@pytest.fixture(scope="module")
def chromium():
    with Browser() as browser:
        yield browser


@pytest.fixture
def page(chromium):
    chromium.get("about:blank")
    chromium.get_log("browser")
    return chromium


@pytest.fixture
def hostile_trace(tmp_path):
    real, imaginary = np.random.default_rng(1).normal(size=(2, 20, 1, 2, 4, 2))
    np.save(tmp_path / HOSTILE, real + 1j * imaginary)
    return tmp_path / HOSTILE


def rate(page, selector):
    text = unicodedata.normalize("NFKC", page.text(selector)).replace("×10", "e").replace("−", "-")
    return float(text) if text[:1].isdigit() else float("nan")


def is_qpsk(page, selector):
    """Whether the canvas shows four tight clusters, one in each quadrant."""
    points = np.array(page.execute_script(PAINTED, selector)).reshape(-1, 2)
    quadrants = {tuple(signs) for signs in points > 0}
    return len(quadrants) == 4 and np.abs(points).std(axis=0).max() < 0.06


def test_the_page_shows_the_claim_and_follows_the_controls(page):
    with running(*DEMO, "--snr", 25) as logged:
        page.get(logged(URL))
        for ue in ["#ue-0", "#ue-1"]:
            page.shows(f"{ue} .goodput", "2.00 Mbit/s")
            eventually("a constellation", lambda ue=ue: is_qpsk(page, f"{ue} .combined"))
            for antenna in [f"{ue} .antenna-0", f"{ue} .antenna-1"]:
                assert len(page.execute_script(PAINTED, antenna)) > 200
                eventually("a cloud", lambda antenna=antenna: not is_qpsk(page, antenna))
        assert rate(page, "#ue-0 .ber") < 1e-5
        kinds = page.execute_script(
            "return [...document.querySelectorAll('.branch .down li')].map(e => e.dataset.kind)"
        )
        assert kinds == ["samples", "format", "grant"] * 2

        # The middle of the slider is 15 dB, so this is near 3 dB.
        slider = page.find("#snr")
        ActionChains(page).move_to_element_with_offset(slider, -0.23 * slider.size["width"], 0).click().perform()
        snr_db = float(slider.get_property("value"))
        assert 1 < snr_db < 5
        page.shows("#air", f"SNR {snr_db:g} dB")
        expected = run_json("ber", "--snr", snr_db, "--bits", 1000)["points"][0]["theory"]
        for figure in ["#ue-0 .ber", "#ue-1 .ber", "#ue-0 .theory"]:
            # Sounding costs under 10% here.
            eventually("the BER to follow", lambda figure=figure: abs(rate(page, figure) / expected - 1) < 0.2)

        page.find("[name=csit][value=none]").click()
        for ue in ["#ue-0", "#ue-1"]:
            eventually("a BER of one half", lambda ue=ue: abs(rate(page, f"{ue} .ber") - 0.5) < 0.02)

        os.kill(int(logged(r"started UE 1 pid=(\d+)\s")), signal.SIGKILL)
        page.shows("#ue-1 .absence", "gone")
        page.shows(".branch:last-child .node", "gone")
        frames = page.text("#frame")
        eventually("more frames", lambda: page.text("#frame") != frames)
        assert (page.text("#state"), page.text("#ue-0 .absence")) == ("Running", "")

        origins = page.execute_script(
            "return performance.getEntriesByType('resource').map(e => new URL(e.name).origin)"
        )
        assert set(origins) == {logged(URL).rstrip("/")}
        assert page.problems() == []
    page.shows("#state", "Offline")


def test_every_control_works_by_keyboard_and_follows_ctl(page):
    with running(*DEMO) as logged:
        page.get(logged(URL))
        page.shows("#state", "Running")
        ActionChains(page).send_keys(
            *[Keys.TAB, Keys.LEFT, Keys.LEFT, Keys.LEFT],
            *[Keys.TAB, Keys.RIGHT],
            *[Keys.TAB, Keys.RIGHT, Keys.RIGHT],
            *[Keys.TAB, Keys.DOWN],
            *[Keys.TAB, "25", Keys.ENTER],
            *[Keys.TAB, Keys.SPACE],
            *[Keys.TAB, Keys.SPACE],
        ).perform()

        def status():
            return run_json("ctl", "--air", logged(AIR))

        wanted = {"snr_db": 8.5, "csit": "genie", "modulation": "16qam", "doppler_hz": 25, "paused": True}
        wanted |= {"scheme": status()["schemes"][1], "predict": True}
        eventually("the changes", lambda: wanted.items() <= status().items())
        page.shows("#state", "Paused")

        run_json("ctl", "resume", "--snr", -20, "--predict=false", "--air", logged(AIR))
        eventually("the switch", lambda: not page.find("[name=predict]").get_property("checked"))
        page.shows("#snr-value", "−20 dB")
        page.shows("#pause", "Pause")
        assert page.problems() == []


def test_a_hostile_name_is_text_and_a_refusal_is_shown(page, hostile_trace):
    with running(*DEMO, "--trace", hostile_trace) as logged:
        page.get(logged(URL))
        page.shows("#channel-name", HOSTILE)
        assert page.find("#channel-name").get_property("childElementCount") == 0
        assert (page.title, page.problems()) == ("blindlink", [])

        page.find("#doppler").send_keys("5", Keys.ENTER)
        page.shows("#reply", "Not changed: --doppler-hz has no effect")
        eventually("the old value", lambda: page.find("#doppler").get_property("value") == "0")


def test_the_token_unlocks_the_controls_and_leaves_the_address_bar(page):
    with running(*DEMO, "--new-token") as logged:
        url = logged(URL)
        page.get(url.split("#")[0])
        page.shows("#locked", "Read-only")
        assert not page.find("#pause").is_enabled()

        page.get(url)
        eventually("the controls", page.find("#pause").is_enabled)
        assert "token" not in page.current_url
        page.refresh()
        page.shows("#state", "Running")
        page.find("#pause").click()
        page.shows("#state", "Paused")
        assert page.problems() == []


def test_nothing_overflows_at_any_width(page):
    with running(*DEMO, "--users", 5, "--antennas", 16, "--channel", "rician") as logged:
        page.get(logged(URL))
        page.shows("#ue-4 .goodput", "bit/s")
        try:
            for width in [340, 390, 720, 900, 1160, 1440, 1920]:
                screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
                page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
                spill = "return [...document.querySelectorAll('html, .card')].map(e => e.scrollWidth - e.clientWidth)"
                assert max(page.execute_script(spill)) == 0, width
        finally:
            page.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
        assert page.problems() == []


def test_promtool_accepts_the_metrics_of_every_service(hostile_trace):
    metrics = ["--metrics-listen", "127.0.0.1:0"]
    with ExitStack() as stack:
        addresses = ["--listen", "127.0.0.1:0", "--ue-listen", "127.0.0.1:0"]
        air = stack.enter_context(running("channel-emu", *addresses, *PACED, "--trace", hostile_trace, *metrics))
        station = stack.enter_context(running("bs", "--air", air(AIR), *metrics))
        ue = stack.enter_context(running("ue", "--air", air(r"ue_listen=(\S+)\s"), *metrics))
        eventually("a frame", lambda: run_json("ctl", "--air", air(AIR))["users"][0]["bits"])
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for logged, sample in [(air, b'kind="samples"'), (station, b"bs_frames_total"), (ue, b"ue_frames_total")]:
            text = direct.open(logged(URL)).read()
            result = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, check=False)
            assert (result.returncode, result.stderr, sample in text) == (0, b"", True)
