import os
import re

import pytest
from support import wait_for

CONFIG = """
devices = (
  { name = "s"; driver = "soft"; channels = (
    { name = "f"; value = 7; unit = "A"; precision = 2; min = -500; max = 500; alias = "amps";
      description = "Dipole current"; alarm = { high = 400; hihi = 450; }; },
    { name = "i"; type = "int"; bits = 32; }, { name = "u"; type = "uint"; },
    { name = "b"; type = "bool"; labels = [ "open", "closed" ]; },
    { name = "e"; type = "enum"; labels = [ "low", "high" ]; },
    { name = "long_labels"; type = "enum"; labels = [ "short", "a label of more than 25 characters" ]; },
    { name = "group.text"; type = "string"; length = 60; } ); },
  { name = "noise"; driver = "prng"; seed = 324235; delay = 0.01; },
  { name = "lan"; driver = "tcp"; endpoint = "127.0.0.1:9"; devices = ( { name = "supply"; driver = "danfysik"; } ); }
);
adapters = ( { driver = "epics"; prefix = "${P}"; } );
"""


@pytest.fixture
def server(serve, ca):
    server = serve(CONFIG, "--simulate", "--macro", f"P={ca.prefix}")
    server.wait_until_on()
    return server


def test_records_have_the_types_and_fields_of_their_channels(server, ca):
    types = {
        "f": "ao",
        "f_RBV": "ai",
        "i": "longout",
        "u_RBV": "int64in",
        "b": "bo",
        "e_RBV": "mbbi",
        "group:text": "lso",
    }
    assert {name: ca.text(f"s:{name}.RTYP") for name in types} == types
    fields = {"EGU": "A", "PREC": 2, "HOPR": 500, "LOPR": -500, "DRVH": 0, "DRVL": 0, "DESC": "Dipole current"}
    assert {field: ca.get(f"amps.{field}") for field in fields} == fields
    assert ca.pv("s:b").get_ctrlvars()["enum_strs"] == ("open", "closed")
    assert ca.get("amps_RBV.HIHI") == 450
    wait_for(lambda: ca.text("supply:state_RBV") == "on")


def test_an_output_starts_from_the_device_and_is_not_written(server, ca):
    ca.wait_for_value("s:f", 7)
    ca.wait_for_value("supply:setpoint", 25)
    assert ca.alarm("supply:setpoint") == ("NO_ALARM", "NO_ALARM")
    assert server.get("supply.sim.writes")["value"] == 0


def test_a_put_beyond_the_limit_is_refused_and_not_clamped(server, ca):
    ca.put("amps", 5000)
    assert server.get("s.f")["value"] == 7
    assert ca.get("amps") == 7
    assert ca.alarm("amps") == ("INVALID", "HWLIMIT")
    assert ca.get("amps.AMSG") == "the upper limit is 500 A"
    ca.put("amps", 420)
    assert ca.alarm("amps") == ("MINOR", "HIGH")
    ca.put("amps", 1)
    assert (ca.alarm("amps"), ca.get("amps.AMSG")) == (("NO_ALARM", "NO_ALARM"), "")


def test_a_refusal_by_a_slow_device_shows_in_the_record(server, ca):
    server.put("supply.sim.remote", False)
    ca.put("supply:setpoint", 50)
    assert ca.alarm("supply:setpoint") == ("INVALID", "WRITE")
    assert "local control" in ca.get("supply:setpoint.AMSG")
    assert ca.get("supply:setpoint") == 25


def test_the_last_of_many_plain_puts_reaches_a_slow_device(server, ca):
    server.put("supply.sim.delay", 0.005)
    server.put("supply.sim.fault", "slow")
    for value in range(1, 60):
        ca.pv("supply:setpoint").put(value)
    ca.pv("supply:setpoint").get()
    server.wait_for_value("supply.sim.setpoint", 59)
    ca.wait_for_value("supply:setpoint_RBV", 59)
    assert ca.get("supply:setpoint") == 59


def test_values_that_do_not_fit_are_refused_or_flagged(server, ca):
    server.put("s.u", str(2**63))
    wait_for(lambda: ca.alarm("s:u_RBV") == ("INVALID", "HWLIMIT"))
    server.put("s.u", str(2**53 + 1))
    wait_for(lambda: ca.alarm("s:u_RBV") == ("MINOR", "HWLIMIT"))
    ca.put("s:group:text.VAL$", "x" * 60)
    ca.put("s:group:text.VAL$", "y" * 61)
    assert server.get("s.group.text")["value"] == "x" * 60
    assert ca.alarm("s:group:text")[0] == "INVALID"
    ca.put("s:long_labels", "a label of more than 25 characters")
    assert server.get("s.long_labels")["value"] == "a label of more than 25 characters"


def test_a_monitor_sees_a_trip_of_one_sample(server, ca):
    ca.wait_for_value("s:b_RBV", 0)
    seen = ca.monitor("s:b_RBV")
    server.put("s.b", True)
    server.put("s.b", False)
    wait_for(lambda: [value for value, _ in seen] == [0, 1, 0], seen)


def test_processing_an_input_reads_the_device(server, ca):
    wait_for(lambda: ca.alarm("noise:raw") == ("INVALID", "UDF"))
    ca.put("noise:raw.PROC", 1)
    sample = server.get("noise.raw")
    assert (ca.get("noise:raw"), sample["severity"]) == (sample["value"], "ok")


def test_a_simulation_stays_on_loopback(serve, ca):
    elsewhere = dict.fromkeys(("EPICS_CAS_INTF_ADDR_LIST", "EPICS_PVAS_INTF_ADDR_LIST"), "192.0.2.1")
    server = serve(CONFIG, "--simulate", "--macro", f"P={ca.prefix}", env=elsewhere)
    assert f"pvAccess on 127.0.0.1, port {os.environ['EPICS_PVA_SERVER_PORT']}" in server.log
    assert f"Channel Access on 127.0.0.1, port {os.environ['EPICS_CA_SERVER_PORT']}" in server.log
    ca.wait_for_value("s:f", 7)


def test_states_and_messages_are_records_too(server, ca):
    ca.wait_for_value("supply:state", 2)
    ca.put("supply:state", "off")
    assert server.get("supply.state")["value"] == "off"
    wait_for(lambda: ca.alarm("supply:current") == ("INVALID", "COMM"))
    ca.put("supply:state", "fault")
    assert (ca.text("supply:state"), ca.alarm("supply:state")) == ("off", ("INVALID", "WRITE"))
    ca.put("supply:sys:message", "ON 7")
    wait_for(lambda: ca.text("supply:sys:reply") == "ON 7 ok on")
    ca.put("supply:setpoint", 1)
    assert re.search(r"write supply.setpoint = 1 from epics ca:\S+@\S+: ok", server.log)
