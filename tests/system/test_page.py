"""The page, in a real browser."""

import json
import re
import signal

import pytest
from browser import CuttingRelay, row, type_value
from playwright.sync_api import expect
from support import HALL_A, wait_for

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"
BENCH = f"""
devices = ( {{ name = "s"; driver = "soft"; description = "{MARKUP}"; channels = (
  {{ name = "f"; unit = "A"; precision = 2; value = 1; min = -500; max = 500; alarm = {{ high = 400; }}; }},
  {{ name = "big"; type = "uint"; }}, {{ name = "relay"; type = "bool"; }},
  {{ name = "mode"; type = "enum"; labels = [ "idle", "ramp" ]; }}, {{ name = "fixed"; access = "r"; }},
  {{ name = "text"; type = "string"; description = "{MARKUP}"; }},
  {{ name = "wave"; type = "array"; element = "int16"; length = 100000; }} ); }} );
"""
PIXEL = "(canvas, [x, y]) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data]"


@pytest.fixture
def bench(serve):
    server = serve(BENCH)
    server.wait_until_on()
    return server


def test_a_shift_find_write_refusal_fault_and_restart(hall_a, serve, visit, ca):
    page = visit(hall_a)
    expect(page.locator("#simulation")).to_be_visible()

    page.get_by_label("Search", exact=True).fill("dac16.ch2")
    page.get_by_role("link", name="dac16.ch2", exact=True).click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("dac16")
    type_value(page, "dac16.ch2", "2.5")
    expect(row(page, "dac16.ch2", ".number")).to_have_text(re.compile(r"^2\.50*$"))
    assert hall_a.get("dac16.sim.ch2")["value"] == 2.5

    type_value(page, "dac16.ch2", "50")
    expect(row(page, "dac16.ch2", ".refusal")).to_contain_text("Refused: dac16.ch2: 50 is out of range")
    assert hall_a.get("dac16.sim.ch2")["value"] == 2.5

    page.locator('#tree [data-name="gpib0"] a').first.click()
    page.get_by_role("link", name="Simulation").click()
    page.get_by_label("New value of gpib0.sim.fault").select_option("mute")
    row(page, "gpib0.sim.fault").get_by_role("button", name="Set").click()
    expect(page.locator('#tree [data-name="gpib0"] > .why')).to_contain_text("This cuts off 7 devices")
    page.locator('#tree [data-name="dvm0"] a').click()
    expect(page.get_by_role("status")).to_contain_text("Cut off: the bridge gpib0 is in error")
    expect(row(page, "dvm0.voltage", ".badge")).to_have_text("invalid: offline")

    assert hall_a.stop() == 0
    expect(page.locator("#lost")).to_contain_text("Server lost")
    expect(row(page, "dvm0.voltage", ".badge")).to_have_text("not live")
    expect(page.get_by_label("New value of dvm0.nplc")).to_be_disabled()
    expect(page.locator("#tree .badge", has_not_text="unknown")).to_have_count(0)

    again = serve(HALL_A, "--simulate", "--macro", f"HWTREE_PREFIX={ca.prefix}", listen=hall_a.url.split("//")[1])
    expect(page.locator("#lost")).to_be_hidden()
    again.put("dvm0.sim.voltage", 1.25)
    expect(row(page, "dvm0.voltage", ".number")).to_have_text(re.compile(r"^1\.2[45]"))
    expect(row(page, "dvm0.voltage", ".badge")).to_have_text("ok")
    assert "write dac16" not in again.log


def test_a_server_that_falls_silent_counts_as_lost(bench, visit):
    page = visit(bench, "device/s")
    expect(row(page, "s.f", ".badge")).to_have_text("ok")
    expect(page.locator("#simulation")).to_be_hidden()
    bench.process.send_signal(signal.SIGSTOP)
    try:
        expect(row(page, "s.f", ".badge")).to_have_text("not live")
        expect(page.locator("#columns")).to_have_css("filter", "grayscale(1)")
    finally:
        bench.process.send_signal(signal.SIGCONT)
    expect(row(page, "s.f", ".badge")).to_have_text("ok")


def test_each_type_has_a_control_that_fits(bench, visit):
    page = visit(bench, "device/s")
    type_value(page, "s.f", "450")
    expect(row(page, "s.f", ".value")).to_have_text("450.00A")
    expect(row(page, "s.f", ".badge")).to_have_text("minor: high")
    type_value(page, "s.big", "18446744073709551615")
    expect(row(page, "s.big", ".number")).to_have_text("18446744073709551615")
    page.get_by_label("Set s.relay to true").click()
    bench.wait_for_value("s.relay", True)
    page.get_by_label("New value of s.mode").select_option("ramp")
    type_value(page, "s.wave", "1 -2 3")
    bench.wait_for_value("s.wave", [1, -2, 3])
    assert bench.get("s.mode")["value"] == "idle", "choosing alone must not write"
    row(page, "s.mode").get_by_role("button", name="Set").click()
    bench.wait_for_value("s.mode", "ramp")
    expect(row(page, "s.fixed", ".control")).to_have_count(0)


@pytest.mark.parametrize("text", ["", " ", "1,5", "12 A", "1e999", "0x10"])
def test_what_is_no_number_is_not_sent(bench, visit, text):
    page = visit(bench, "device/s")
    type_value(page, "s.f", text)
    expect(row(page, "s.f", ".refusal")).to_contain_text("Not sent")
    assert "write s.f" not in bench.log


def test_markup_stays_text(bench, visit):
    bench.put("s.text", MARKUP)
    page = visit(bench, "device/s")
    expect(row(page, "s.text", ".number")).to_have_text(MARKUP)
    expect(row(page, "s.text", "small")).to_have_text(MARKUP)
    page.get_by_label("Search", exact=True).fill(MARKUP)
    expect(page.get_by_role("heading", level=1)).to_contain_text(MARKUP)
    expect(row(page, "s.text")).to_be_visible()
    expect(page.locator("main img")).to_have_count(0)


def test_switching_off_asks_first_and_the_history_shows_it(bench, visit):
    page = visit(bench, "device/s/statistics")
    page.get_by_role("button", name="Off").click()
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert bench.get("s.state")["value"] == "on"
    page.get_by_role("button", name="Off").click()
    page.get_by_role("dialog").get_by_role("button", name="Off").click()
    expect(page.locator("#state")).to_have_text("off")
    expect(page.get_by_role("cell", name="off", exact=True)).to_be_visible()
    page.get_by_role("button", name="On", exact=True).click()
    expect(page.locator("#state")).to_have_text("on")


def test_messages_the_trace_and_the_address_map(hall_a, visit):
    page = visit(hall_a, "device/dvm0/messages")
    page.get_by_label("Message", exact=True).fill("TEST")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("did you mean 'TEST-")
    page.get_by_role("button", name="TEST-QUICK").click()
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Replies")).to_be_visible()
    page.get_by_role("link", name="Trace").click()
    page.get_by_role("button", name="Trace the bus").click()
    expect(page.get_by_role("log")).to_contain_text('send "TARM SGL\\n"')
    page.get_by_role("link", name="Address map").click()
    expect(page.get_by_role("row", name="A16 0xC000-0xC03F")).to_contain_text("adc0")


def test_a_chart_starts_from_the_history_and_has_a_link(bench, visit):
    bench.put("s.f", 7)
    page = visit(bench, "device/s")
    page.get_by_label("Chart s.f", exact=True).click()
    page.get_by_role("link", name="Charts").click()
    expect(page).to_have_url(re.compile(r"#/charts\?channels=s\.f$"))
    chart = page.locator('[data-chart="s.f"]')
    expect(chart.locator(".now")).to_have_text("7.00 A")
    box = chart.locator("canvas").bounding_box()
    page.mouse.move(box["x"] + box["width"] - 1, box["y"] + 50)
    expect(chart).to_contain_text(re.compile(r"\d\d:\d\d:\d\d: 7\.00 A"))


def test_a_waveform_keeps_its_peak_and_an_image_its_pixels(bench, visit):
    bench.put("s.wave", [900 if index == 54321 else 0 for index in range(100000)])
    page = visit(bench, "array/s.wave")
    expect(page.locator(".chart")).to_contain_text("max 900")
    bench.request("PUT", "/api/v1/channels/s.wave", {"value": [0, 0, 0, 0, 0, 5], "shape": [2, 3]})
    expect(page.locator(".chart")).to_contain_text("2 × 3 int16")  # noqa: RUF001
    image = page.get_by_label("Contents of s.wave")
    assert sum(image.evaluate(PIXEL, [2, 1])) > sum(image.evaluate(PIXEL, [0, 0])) + 500


def test_a_token_opens_what_it_may_write(serve, visit, tmp_path):
    (tmp_path / "tokens").write_text("trimmer 0123456789abcdef read:* write:s.f\n")
    (tmp_path / "tokens").chmod(0o600)
    server = serve(BENCH + 'adapters = ( { driver = "rest"; tokens = "tokens"; } );')
    page = visit(server, "device/s")
    page.get_by_label("Token").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("does not know that token")
    page.get_by_label("Token").fill("0123456789abcdef")
    page.keyboard.press("Enter")
    type_value(page, "s.f", "3")
    expect(row(page, "s.f", ".number")).to_have_text("3.00")
    expect(row(page, "s.relay", ".control")).to_have_count(0)
    page.get_by_role("button", name="Sign out trimmer").click()
    expect(page.locator("#lost")).to_contain_text("Not signed in")


def test_a_page_from_elsewhere_cannot_write(bench, serve, browser, keep):
    elsewhere = serve(BENCH)
    page = keep(browser.new_context(bypass_csp=True)).new_page()
    page.goto(f"{elsewhere.url}/healthz")
    attempt = """([url, options]) => fetch(url, options).then((answer) => answer.type, () => "failed")"""
    body = json.dumps({"writes": [{"name": "s.f", "value": 9}]})
    url = f"{bench.url}/api/v1/write"
    assert page.evaluate(attempt, [url, {"method": "POST", "body": body, "mode": "no-cors"}]) in ("opaque", "failed")
    as_json = {"method": "POST", "body": body, "headers": {"Content-Type": "application/json"}}
    assert page.evaluate(attempt, [url, as_json]) == "failed"
    assert page.evaluate(attempt, [f"{elsewhere.url}/api/v1/write", as_json]) == "basic"
    assert (bench.get("s.f")["value"], elsewhere.get("s.f")["value"]) == (1, 9)


def test_by_keyboard_alone(hall_a, visit):
    page = visit(hall_a)
    expect(page.get_by_role("heading", name="Overview")).to_be_visible()
    page.keyboard.press("/")
    page.keyboard.type("dac16.ch3")
    expect(page.locator("[data-channel]")).to_have_count(1)
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Tab")
    page.keyboard.type("-1.25\n")
    hall_a.wait_for_value("dac16.sim.ch3", -1.25)
    for key in ("Tab", "/", "Tab", "Tab", "ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("heading", level=1)).to_contain_text("adc1")


def test_on_a_phone_in_the_dark(hall_a, visit):
    page = visit(hall_a, viewport={"width": 360, "height": 740}, has_touch=True, color_scheme="dark")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.get_by_role("button", name="Devices", exact=True).tap()
    page.locator('#tree [data-name="danfysik"] a').tap()
    expect(page.get_by_label("New value of danfysik.setpoint")).to_be_in_viewport(ratio=1)
    assert page.locator("main").evaluate("(main) => main.scrollWidth <= main.clientWidth")
    page.get_by_role("button", name="Light").tap()
    page.reload()
    expect(page.locator("html")).to_have_attribute("data-theme", "light")


def test_ten_thousand_channels_cost_one_page_of_rows(serve, visit):
    channels = ", ".join(f'{{ name = "c{index}"; value = {index}; }}' for index in range(10000))
    server = serve(f'devices = ( {{ name = "s"; driver = "soft"; channels = ( {channels} ); }} );')
    page = visit(server, "device/s")
    expect(page.get_by_text("of 10,000 channels")).to_be_visible()
    page.get_by_role("button", name="Next").click()
    expect(row(page, "s.c199", ".badge")).to_have_text("ok")
    assert page.locator("*").count() < 2500
    page.get_by_label("Filter the channels").fill("c9999")
    expect(page.locator("[data-channel]")).to_have_count(1)
    server.put("s.c9999", -4)
    wait_for(lambda: float(row(page, "s.c9999", ".number").text_content()) == -4)


def test_a_link_finds_its_device_in_a_large_tree(serve, visit):
    devices = ", ".join(f'{{ name = "d{index}"; driver = "soft"; }}' for index in range(500))
    page = visit(serve(f"devices = ( {devices} );"), "device/d444")
    expect(page.locator("#tree .current b")).to_have_text("d444")
    expect(page.locator("#tree .current")).to_be_in_viewport()


def writes_of(server, name):
    """Once a later write has been logged, all before it have been."""
    server.put("s.big", 77)
    wait_for(lambda: "write s.big" in server.log)
    return server.log.count(f"write {name}")


def settle(page):
    expect(page.locator('[aria-busy="true"]')).to_have_count(0)


def test_a_write_whose_reply_is_lost_is_not_made_again(bench, visit, keep):
    relay = keep(CuttingRelay(bench.address))
    page = visit(relay, "device/s")
    type_value(page, "s.f", "5")
    wait_for(lambda: relay.writes == 2, "Chromium to send the request again")
    expect(row(page, "s.f", ".refusal")).to_contain_text("Outcome unknown")
    expect(row(page, "s.f", ".number")).to_have_text("5.00")
    assert writes_of(bench, "s.f") == 1


def test_a_double_click_writes_once_and_never_the_emptied_field(bench, visit):
    page = visit(bench, "device/s")
    page.get_by_label("New value of s.text").fill("ready")
    row(page, "s.text").get_by_role("button", name="Set").hover()
    for count in (1, 2):
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
        settle(page)
    assert (bench.get("s.text")["value"], writes_of(bench, "s.text")) == ("ready", 1)


def test_a_key_that_is_held_writes_once(bench, visit):
    page = visit(bench, "device/s")
    page.get_by_label("Set s.relay to true").focus()
    for _ in range(3):
        page.keyboard.down("Enter")
        settle(page)
    assert writes_of(bench, "s.relay") == 1


def test_a_press_while_a_write_is_under_way_is_turned_down_in_words(bench, visit):
    page = visit(bench, "device/s")
    page.route("**/channels/s.relay?*", lambda _: None)
    page.get_by_label("Set s.relay to true").click()
    page.get_by_label("Set s.relay to false").click()
    expect(row(page, "s.relay", ".refusal")).to_contain_text("Not sent")


def test_a_message_with_a_parameter_in_its_name_is_not_sent(bench, visit):
    page = visit(bench, "device/s/messages")
    page.get_by_label("Message", exact=True).fill("OFF 5")
    page.keyboard.press("Enter")
    settle(page)
    assert bench.get("s.state")["value"] == "on"
    expect(page.locator("input:invalid")).to_have_count(1)


def test_a_question_does_not_outlive_its_server(bench, visit):
    page = visit(bench, "device/s")
    page.get_by_role("button", name="Off").click()
    expect(page.get_by_role("dialog")).to_be_visible()
    bench.stop()
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_a_token_with_no_right_to_states_still_sees_them_change_and_the_server_go(serve, visit, tmp_path):
    (tmp_path / "tokens").write_text("chief 0123456789abcdef write:*\n")
    server = serve(BENCH + 'adapters = ( { driver = "rest"; tokens = "tokens"; anonymous = [ "s.f" ]; } );')
    page = visit(server)
    expect(page.locator("#tree .badge")).to_have_text("on")
    assert server.request("POST", "/api/v1/devices/s/messages", {"message": "OFF"}, "0123456789abcdef")[0] == 200
    expect(page.locator("#tree .badge")).to_have_text("off")
    server.stop()
    expect(page.locator("#lost")).to_contain_text("Server lost")


def test_moving_between_views_does_not_hide_a_silent_server(bench, visit):
    page = visit(bench, "device/s/trace")
    expect(page.get_by_text("Log level: info")).to_be_visible()
    bench.process.send_signal(signal.SIGSTOP)
    try:
        page.evaluate("""() => setInterval(() =>
            location.hash = location.hash.endsWith("trace") ? "#/" : "#/device/s/trace", 500)""")
        expect(page.locator("#lost")).to_contain_text("Server lost")
    finally:
        bench.process.send_signal(signal.SIGCONT)


def test_a_view_that_could_not_be_loaded_fills_in_by_itself(bench, visit):
    page = visit(bench)
    page.route("**/api/v1/channels?*", lambda route: route.abort(), times=1)
    page.locator("#tree a").click()
    expect(row(page, "s.f", ".badge")).to_have_text("ok")


def test_the_age_is_that_of_the_value_shown(serve, visit):
    server = serve('devices = ( { name = "s"; driver = "soft"; channels = ( { name = "f"; deadband = 1e9; } ); } );')
    server.wait_until_on()
    page = visit(server, "device/s")
    expect(row(page, "s.f", ".badge")).to_have_text("ok")
    wait_for(lambda: server.put("s.f", 5) and re.fullmatch(r"[3-9] s", row(page, "s.f", ".age").text_content()))
    expect(row(page, "s.f", ".number")).to_have_text(re.compile(r"^0\.?0*$"))


def test_an_old_waveform_is_never_called_ok(bench, visit):
    bench.put("s.wave", [1, 2])
    page = visit(bench, "array/s.wave")
    badge, chart = page.locator("h1 .badge"), page.locator(".chart")
    expect(chart).to_contain_text("max 2")
    page.get_by_role("button", name="Pause").click()
    expect(badge).to_have_text("paused")
    page.get_by_role("button", name="Go on").click()
    expect(badge).to_have_text("ok")
    page.route("**/raw?*", lambda route: route.abort())
    bench.put("s.wave", [1, 3])
    expect(badge).to_have_text("not live")
    page.unroute("**/raw?*")
    expect(chart).to_contain_text("max 3")
    expect(badge).to_have_text("ok")


def test_a_chart_leaves_a_gap_for_the_time_out_of_touch(bench, visit):
    page = visit(bench, "charts?channels=s.f")
    chart = page.locator('[data-chart="s.f"]')
    expect(chart.locator(".now")).to_have_text("1.00 A")
    bench.process.send_signal(signal.SIGSTOP)
    try:
        expect(chart.locator(".badge")).to_have_text("not live")
        expect(chart.locator(".now")).to_have_text("")
    finally:
        bench.process.send_signal(signal.SIGCONT)
    box = chart.locator("canvas").bounding_box()
    # About 10 s ago, so that the gap passes under the pointer.
    page.mouse.move(box["x"] + box["width"] * 0.83, box["y"] + 50)
    expect(chart).to_contain_text("not valid")
