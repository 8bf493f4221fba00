import os
import pty
import select
import socket
import subprocess

import pytest

from controller.cli.demo_plant import Ports, example
from controller.errors import InputError, RunError
from drivers.units import DAY_S
from tests.controller.console.served import client
from tests.controller.console.served import demo as running_demo
from tests.processes import children_of, running, wait_until
from tests.support import COMMAND, boilerhouse, free_port


@pytest.mark.long
def test_the_demo_prints_plain_lines_and_ends_by_itself():
    result = boilerhouse("demo", "--speed", 200, "--minutes", 35)
    assert result.returncode == 0, result.stderr
    assert "\x1b" not in result.stdout
    assert "B1 starting" in result.stdout
    assert "B1 on" in result.stdout
    assert "It ends after 35 min of plant time, or with Ctrl-C." in result.stdout
    assert result.stdout.endswith("has ended after 35 min of plant time. Its console is closed.\n")


def test_a_port_in_use_is_named_with_its_option():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for option, ports in {
            "--port": Ports(port, {"modbus": None, "opcua": None}),
            "--opcua-port": Ports(None, {"modbus": None, "opcua": port}),
        }.items():
            cause = f"^{option}: cannot listen on 127.0.0.1:{port}: address already in use"
            with pytest.raises(RunError, match=cause):
                example("paper", ports)
    with pytest.raises(InputError, match=r"^--modbus-port: must differ from --port"):
        example("paper", Ports(port, {"modbus": port, "opcua": None}))


@pytest.mark.parametrize("days", [0, 1, 400])
def test_its_day_repeats_with_a_forecast_for_the_week_ahead(days):
    shown = example("gas", Ports(None, {"modbus": None, "opcua": None}))
    midnight_s = shown.day.start_s + days * DAY_S
    settings = shown.files(midnight_s)
    assert shown.files(midnight_s + DAY_S - 1) is settings
    assert len(settings.forecast.values) == 10 * len(shown.day.values)
    for ahead_s in range(0, 8 * DAY_S, 1300):
        time_s, on_the_first_day = midnight_s + ahead_s, shown.day.start_s + ahead_s % DAY_S
        assert settings.forecast.covers(time_s)
        assert settings.forecast.at(time_s) == shown.demand_kg_s(time_s)
        assert shown.demand_kg_s(time_s) == shown.day.at(on_the_first_day)


@pytest.mark.parametrize("days", [0, 400])
def test_the_hybrid_plants_prices_repeat_and_come_a_day_at_a_time(days):
    shown = example("hybrid", Ports(None, {"modbus": None, "opcua": None}))
    midnight_s = shown.day.start_s + days * DAY_S
    before, after = (
        shown.files(midnight_s + 13 * 3600 + s).market.electricity_per_mwh for s in (-1, 0)
    )
    assert (before.end_s, after.end_s) == (midnight_s + DAY_S, midnight_s + 2 * DAY_S)
    assert after.values[-96:] == before.values[-96:] == shown.prices.values
    assert after.at(midnight_s + 36 * 3600) < -shown.plant.electricity.fee_per_mwh


@pytest.mark.long
def test_the_hybrid_demo_changes_fuel_within_its_first_minutes():
    result = boilerhouse("demo", "--plant", "hybrid", "--speed", 100, "--minutes", 20)
    assert result.returncode == 0, result.stderr
    assert "on synthetic demand and prices" in result.stdout
    assert 0 < result.stdout.index("Electrode off") < result.stdout.index("Electrode on")


@pytest.mark.long
def test_its_user_logs_in_trips_a_boiler_and_resets_it(tmp_path):
    def mode():
        return http.get("/api/status").json().get("boilers", [{}])[0].get("mode")

    console, modbus, opcua = (free_port() for _ in range(3))
    options = ["--speed", 10, "--port", console, "--modbus-port", modbus, "--opcua-port", opcua]
    with running_demo(tmp_path, "--plant", "gas", *options) as demo, client(demo.url) as http:
        assert demo.url == f"http://127.0.0.1:{console}"
        for port in (modbus, opcua):
            socket.create_connection(("127.0.0.1", port), timeout=20).close()
        assert "It ends at the plant's first midnight" in (tmp_path / "demo.log").read_text()
        boiler = {"boiler": "Shell 1"}
        assert http.post("/api/demo/trip", json=boiler).status_code == 401
        session = http.post("/api/session", json=demo.login).json()
        assert (session["role"], session["demo"], session["history"]) == ("operator", True, True)
        assert http.post("/api/demo/trip", json={"boiler": "B1"}).status_code == 422
        wait_until(lambda: mode() == "on")
        units = http.get("/api/status").json()["units"]
        assert (units["steam"]["name"], units["pressure"]["name"]) == ("t/h", "barg")
        http.post("/api/demo/trip", json=boiler)
        wait_until(lambda: mode() == "locked_out")
        http.post("/api/demo/reset", json=boiler)
        wait_until(lambda: mode() == "off")
        wait_until(lambda: "tripped" in [e["what"] for e in http.get("/api/events").json()])


@pytest.mark.long
@pytest.mark.parametrize("ending", ["Ctrl-C", "closing it", "closing it on a disowned job"])
def test_on_a_terminal_it_shows_a_table_until_it_is_ended_and_leaves_nothing(tmp_path, ending):
    master, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "TMPDIR": str(tmp_path)}
    shown = bytearray()

    def read():
        while not screen.closed and select.select([screen], [], [], 0)[0]:
            shown.extend(screen.read(65536))
        return shown

    # Only a controlling terminal sends signals.
    command = ["setsid", *(() if "disowned" in ending else ["--ctty"]), COMMAND, "demo"]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    with (
        os.fdopen(master, "r+b", buffering=0) as screen,
        os.fdopen(terminal, "rb"),
        subprocess.Popen(command, **streams, cwd=tmp_path, env=environment) as demo,
    ):
        try:
            wait_until(lambda: all(word in read() for word in (b"B5", b"OPC UA", b"Modbus")))
            children = children_of(demo)
            if ending == "Ctrl-C":
                screen.write(b"\x03")
            else:
                screen.close()
            wait_until(lambda: read() and demo.poll() is not None)
        finally:
            demo.kill()
        assert (b"The demo has ended." in read()) == (ending == "Ctrl-C")
    assert demo.returncode == 0
    assert b"It runs until Ctrl-C." in shown
    assert b"Traceback" not in shown
    assert not any(child.exists() for child in children)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.long
def test_its_helpers_end_even_when_it_is_killed(tmp_path):
    log = tmp_path / "demo.log"
    with running(log, "demo", env={"TMPDIR": str(tmp_path)}) as demo:
        wait_until(lambda: "B2 on" in log.read_text())
        if not (children := children_of(demo)):
            pytest.skip("needs Linux's /proc to find child processes")
        demo.kill()
        demo.wait()
    assert len(children) == 2
    wait_until(lambda: all(_ended(child) for child in children))


def _ended(process):
    try:
        return "zombie" in (process / "status").read_text()
    except OSError:
        return True
