"""What a digitiser's channels need of EPICS: suffix aliases, adjusted values, open ranges and empty arrays."""

import math
import re
from contextlib import closing

import pytest
from epics_support import TEST_PLUGINS
from outside_clients import P4p, Pyepics
from support import hwtree, wait_for

QUIET = "suffixes = true; warn_of_fallbacks = false;"


def daq(keys=""):
    return f'{{ name = "daq"; driver = "acquirer"; {keys} }}'


def config(tmp_path, keys="", adapter=QUIET):
    path = tmp_path / "daq.cfg"
    path.write_text(f'{TEST_PLUGINS} devices = ({daq(keys)}); adapters = ({{ driver = "epics"; {adapter} }});')
    return path


def aliases(server, ca):
    return dict(re.findall(rf"{ca.prefix}(\S+) -> {ca.prefix}(\S+)", server.shell("dbla")))


def test_suffixes_are_aliases_within_the_group(hosted, ca):
    server = hosted(daq('channels = ({ name = "ai.ch1.gain"; alias = "boost"; });'), adapter=QUIET)
    server.wait_until_on()
    expected = {
        "daq:ai:ch0:GAIN": "daq:ai:ch0:gain",
        "daq:ai:ch0:GAIN_RBV": "daq:ai:ch0:gain_RBV",
        "daq:ai:ch1:GAIN": "daq:ai:ch1:gain",
        "boost": "daq:ai:ch1:gain",
        "daq:ai:ch7:WF": "daq:ai:ch7:buffer",
        "daq:ai:ch7": "daq:ai:ch7:buffer",
        "daq:ao": "daq:ao:buffer",
        "daq:ao_RBV": "daq:ao:buffer_RBV",
        "daq:IMDL": "daq:sys:model",
        "daq:STAT": "daq:state",
        "daq:ai:ch0:MSGS": "daq:ai:ch0:sys:message",
        "daq:ai:ch0:STAT_RBV": "daq:ai:ch0:state_RBV",
    }
    found = aliases(server, ca)
    assert {name: found.get(name) for name in expected} == expected
    ca.put("daq:ai:ch2:GAIN", 8)
    ca.wait_for_value("daq:ai:ch2:GAIN_RBV", 8)
    assert [server.get(f"daq.ai.ch{line}.gain")["value"] for line in (1, 2)] == [0, 8]


def test_there_are_no_suffixes_unless_asked_for(ioc, ca):
    assert aliases(ioc(daq()), ca) == {}


def test_the_shell_and_export_give_the_same_suffixes(hosted, embed, ca, tmp_path):
    server = hosted(daq(), adapter=QUIET)
    expected = aliases(server, ca)
    server.stop()
    (tmp_path / "all.db").write_text(hwtree("export", "db", tmp_path / "server0.cfg").stdout)
    for command in ('hwtreeLoadRecords("$(P)", "", "", 1)', "dbLoadRecords all.db"):
        ioc = embed(f"hwtreeLoad server0.cfg\n{command}")
        assert aliases(ioc, ca) == expected
        ioc.stop()
    assert len(expected) > 100


@pytest.mark.parametrize(
    "keys, finding",
    [
        ('quality_suffix = "GAIN";', "'daq:ai:ch0:GAIN' is also the name of a suffix alias of daq.ai.ch0.q"),
        ('quality_suffix = "gain_RBV";', "'daq:ai:ch0:gain_RBV' is also the name of a suffix alias of daq.ai.ch0.q"),
        ('quality_suffix = "ENBL";', "'daq:ai:ch0:ENBL' is also the name of a suffix alias"),
        (f'quality_suffix = "{"Q" * 50}";', "its suffix alias passes the 60 characters"),
        ('quality_suffix = "A.B";', "the suffix 'A.B', which cannot end a record name"),
    ],
)
def test_check_refuses_a_bad_suffix_once_for_all_lines(tmp_path, keys, finding):
    result = hwtree("check", config(tmp_path, keys))
    findings = re.findall(r"daq.cfg:\d+: .*", result.stderr)
    assert (result.returncode, len(findings), finding in result.stderr) == (1, 1, True), result.stderr
    assert hwtree("check", config(tmp_path, keys, "")).returncode == 0
    assert hwtree("check", config(tmp_path, keys, QUIET + 'exclude = "*.q";')).returncode == 0


@pytest.mark.parametrize("suffix", ["q", "Q" * 49])
def test_a_suffix_may_be_the_name_itself_or_just_fit(tmp_path, suffix):
    text = hwtree("export", "db", config(tmp_path, f'quality_suffix = "{suffix}";')).stdout
    assert text.count(f'"daq:ai:ch0:{suffix}"') == 1


def test_a_suffix_names_the_record_whose_own_name_is_too_long(tmp_path):
    for prefix, name in (("p" * 33, "clock_source"), ("p" * 34, "CLKS")):
        text = hwtree("export", "db", config(tmp_path), "--prefix", prefix).stdout
        assert f'record(mbbi, "{prefix}daq:ai:ch0:{name}_RBV")' in text


def test_a_device_gets_one_warning_for_each_kind_of_fallback(tmp_path):
    result = hwtree("check", config(tmp_path, adapter="suffixes = true;"))
    warnings = re.findall(r"warning: .*channel daq\.(\S+): .*?(?:likewise (\d+) more.*)?$", result.stderr, re.MULTILINE)
    assert warnings == [("ai.ch0.decimation", "7"), ("ai.ch0.trigger", "7"), ("int64.buffer", "1")]


@pytest.mark.parametrize("slow", ["false", "true"])
def test_an_adjusted_output_ends_on_what_was_set_with_a_minor_alarm(ioc, ca, slow):
    ioc(daq(f"slow = {slow};")).wait_until_on()
    seen = ca.monitor("daq:ai:ch0:gain")
    for name, put, really_set, reason in (
        ("gain", 5, 4, "the nearest gain is 4"),
        ("gain", 7, 4, "the nearest gain is 4"),
        ("clock_source", 1, 0, "it has only the internal clock"),
    ):
        ca.put(f"daq:ai:ch0:{name}", put)
        assert ca.get(f"daq:ai:ch0:{name}") == really_set
        for record in (f"daq:ai:ch0:{name}", f"daq:ai:ch0:{name}_RBV"):
            wait_for(lambda record=record: ca.alarm(record) == ("MINOR", "WRITE"), f"the alarm of {record}")
            assert (ca.get(record), ca.get(record + ".AMSG")) == (really_set, reason)
    ca.put("daq:ai:ch0:gain", 4)
    assert (ca.alarm("daq:ai:ch0:gain")[0], ca.get("daq:ai:ch0:gain.AMSG")) == ("NO_ALARM", "")
    wait_for(lambda: ca.alarm("daq:ai:ch0:gain_RBV")[0] == "NO_ALARM" and seen[-1] == (4, 0))
    assert (4, 1) in seen and not {5, 7} & {value for value, _ in seen}


def test_an_output_shows_an_adjustment_made_elsewhere(hosted, ca):
    server = hosted(daq())
    server.wait_until_on()
    server.put("daq.ai.ch0.gain", 3)
    ca.wait_for_value("daq:ai:ch0:gain", 2)
    assert ca.alarm("daq:ai:ch0:gain") == ("MINOR", "WRITE")


def test_lost_data_and_a_channel_that_the_device_lacks(hosted, ca):
    server = hosted(daq())
    server.wait_until_on()
    server.send("daq", "LOSE")
    wait_for(lambda: ca.alarm("daq:ai:ch0:buffer") == ("MINOR", "READ"))
    assert (list(ca.get("daq:ai:ch0:buffer")), ca.get("daq:ai:ch0:buffer.AMSG")) == ([1, 2], "2 blocks were lost")
    wait_for(lambda: ca.alarm("daq:ai:ch0:coupling") == ca.alarm("daq:ai:ch0:coupling_RBV") == ("INVALID", "SOFT"))
    assert ca.get("daq:ai:ch0:coupling_RBV.AMSG") == "the hardware lacks it"
    ca.put("daq:ai:ch0:coupling", 1)
    assert ca.alarm("daq:ai:ch0:coupling")[0] == "INVALID" and math.isnan(ca.get("daq:ai:ch0:coupling"))


def test_a_range_with_one_end_gives_no_display_limits_and_is_enforced(hosted, ca):
    hosted(daq()).wait_until_on()
    for name, too_low in (("daq:ai:ch0:offset", -6), ("daq:ai:ch0:decimation", 0)):
        assert (ca.get(name + ".LOPR"), ca.get(name + ".HOPR")) == (0, 0)
        ca.put(name, 1e12)
        ca.put(name, too_low)
        assert (ca.get(name), ca.alarm(name)) == (1e12, ("INVALID", "HWLIMIT"))


@pytest.mark.parametrize("client_type", [Pyepics, P4p])
@pytest.mark.parametrize("name", ["daq.ai.ch0.filter", "daq.taps"])
def test_an_array_can_be_emptied_also_while_it_is_unknown(ioc, ca, client_type, name):
    server = ioc(daq())
    server.wait_until_on()
    record = name.replace(".", ":")
    with closing(client_type()) as client:
        for writes, value in enumerate(([], [0.5, 2], []), 1):
            if client_type is Pyepics and not value:
                ca.put_empty(record)
            else:
                client.put(ca.prefix + record, "array", value)
            assert (server.get(name)["value"], server.get("daq.writes")["value"]) == (value, writes)
            assert ca.alarm(record)[0] == "NO_ALARM"
            wait_for(lambda value=value: ca.get(record + "_RBV.NORD") == len(value))


def test_processing_an_unknown_array_does_not_empty_it(ioc, ca):
    server = ioc(daq())
    server.wait_until_on()
    for _ in range(2):
        ca.put("daq:taps.PROC", 1)
        assert (ca.alarm("daq:taps"), server.get("daq.writes")["value"]) == (("INVALID", "UDF"), 0)


def test_another_tree_sees_an_adjustment_an_open_range_and_an_empty_array(hosted, serve, ca):
    hosted(daq()).wait_until_on()
    mounts = {"gain": "", "offset": "", "filter": 'type = "array"; length = 8;'}
    channels = ", ".join(
        f'{{ name = "{name}"; pv = "{ca.prefix}daq:ai:ch0:{name}"; access = "rw"; {keys} }}'
        for name, keys in mounts.items()
    )
    far = serve(f'devices = ({{ name = "far"; driver = "ca"; timeout = 10; channels = ({channels}); }});')
    for name in mounts:
        far.wait_for_severity(f"far.{name}", "ok")
    sample = far.put("far.gain", 9)
    assert (sample["value"], sample["severity"], sample["status"]) == (8, "minor", "adjusted")
    assert far.put("far.offset", 100)["value"] == 100
    assert [far.put("far.filter", value)["value"] for value in ([1, 2], [])] == [[1, 2], []]
