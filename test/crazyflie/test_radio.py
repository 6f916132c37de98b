"""cflib's radio driver over the stand-in dongle. The faults in flight are in test_faults.py."""

import json
import logging
import random
import struct

import pytest
import usb.core

import mrplan_ros
from mrplan_ros.crazyflie.dongles import Dongles
from mrplan_ros.crazyflie.library import get_serials
from mrplan_ros.crazyflie.radios import share_dongles, uri_problems
from mrplan_ros.crazyflie.toc_cache import cache_directory
from mrplan_ros.crazyflie.virtual import crtp
from mrplan_ros.crazyflie.virtual.rehearsal import StandIns
from mrplan_ros.crazyflie.virtual.transceiver import Transceiver
from mrplan_ros.errors import MrplanError
from mrplan_ros.scenario.flight import Flight
from mrplan_ros.scenario.reader import parse_scenario
from support.hangar import FIVE, scenario_data

ONE = {"cf1": [1.0, 1.0]}


@pytest.fixture
def cold(tmp_path, monkeypatch):
    """An empty cache."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def items_asked(lab):
    """How many entries of their tables the drones were asked for."""
    packets = [packet for sent in lab.uplink.values() for packet in sent]
    return sum(packet[0] & 0xF3 in (0x20, 0x50) and packet[1] == 2 for packet in packets)


def team_of(*uris):
    return {f"cf{i + 1}": {"start": [1, 0.4 + 0.5 * i], "uri": uri} for i, uri in enumerate(uris)}


def test_five_drones_on_one_radio_get_ready_and_fly_through_gaps(hangar, cold):
    # The download alone takes longer than this deadline, which counts from the last progress.
    lab = hangar(FIVE, radio=True, flight={"connect_timeout": 4})
    said = set()

    def ready():
        conditions = [lab.condition(name) for name in FIVE]
        assert not any(condition.fault for condition in conditions)
        said.update(condition.detail for condition in conditions)
        return lab.all_are("ready")

    assert 8 < lab.until(ready) < 20
    assert "downloading its table of log variables: 40%" in said
    assert any(text.startswith("waiting for another drone on its radio") for text in said)
    assert 583 + 342 <= items_asked(lab) < 1000
    lab.close()

    lab = hangar(FIVE, radio=True)
    assert lab.until(lambda: lab.all_are("ready")) < 4
    assert items_asked(lab) == 0
    status = lab.fly_mission(gaps_at=(0.5, 1.5))
    assert (status.state, status.replans) == ("completed", 0)
    lab.assert_landed_softly()
    assert [drone.watchdog_trips for drone in lab.drones.values()] == [0] * 5
    (dongle,) = lab.dongles.devices
    assert dongle.retries > 100
    assert dongle.transactions <= 350 * lab.fleet.time + 1


def test_a_handshake_that_keeps_failing_is_no_progress(hangar, cold):
    lab = hangar(ONE, flight={"connect_timeout": 5})
    lab.lose("cf1", down=lambda packet: packet[:4] == b"\x50\x02\x14\x00")
    assert lab.until(lambda: lab.condition().fault) < 5.5
    assert lab.pilots["cf1"].contact.session > 2


def test_a_drone_that_comes_into_range_late_costs_no_usb_reset(hangar):
    lab = hangar(ONE, radio=True, flight={"virtual": {"packet_loss": 0.3}}).get_ready()
    lab.inject("cf1", "link_loss", 3.0)
    lab.until(lambda: "no answer from radio://0/" in lab.condition().detail)
    lab.get_ready()
    assert lab.pilots["cf1"].contact.session > 2
    assert lab.dongles.devices[0].resets == 1


def test_a_dongle_that_was_plugged_in_again_is_opened_again(hangar, monkeypatch):
    monkeypatch.setattr(StandIns, "_devices", lambda _: {"001/007"})
    lab = hangar(ONE, radio=True).get_ready()
    monkeypatch.setattr(StandIns, "_devices", lambda _: {"001/008"})
    lab.pilots["cf1"].contact.reconnect()
    lab.run(0.2)
    assert lab.get_ready().dongles.devices[0].resets == 2


@pytest.mark.parametrize("damage", ["cut_off", "edited", "code"])
def test_a_damaged_cache_is_downloaded_again(hangar, cold, tmp_path, damage):
    hangar(ONE).get_ready().close()
    assert cache_directory().stat().st_mode & 0o077 == 0
    (file,) = cache_directory().glob("2-*.json")
    code = {"__class__": f"open({str(tmp_path / 'ran')!r}, 'w')"}
    text = file.read_text()
    texts = {"cut_off": text[:99], "edited": text.replace("[0,", "[1,"), "code": json.dumps(code)}
    file.write_text(texts[damage])
    assert items_asked(hangar(ONE).get_ready()) == 342
    assert not (tmp_path / "ran").exists()


def test_two_tables_with_one_checksum_and_a_cache_that_cannot_be_written(
    hangar, tmp_path, monkeypatch
):
    monkeypatch.setattr(crtp, "CHECKSUMS", dict.fromkeys(crtp.CHECKSUMS, 7))
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert items_asked(hangar(ONE).get_ready()) == 583 + 342
    assert items_asked(hangar(ONE).get_ready()) == 0


def test_safelink_loses_and_repeats_nothing():
    heard, answers, luck = [], [], random.Random(0).random
    chip = Transceiver(lambda frame: (heard.append(frame[1:]), chip.send(b"\x50" + frame[1:])))
    assert chip.hear(b"\xff\x05\x01") == b"\xff\x05\x01"
    numbers, bit = [struct.pack("<H", number) for number in range(300)], 0
    for number in numbers:
        payload = None
        while payload is None or luck() < 0.4:
            payload = chip.hear(bytes([0x50 | bit * 0x0C]) + number)
        assert bool(payload[0] & 4) == bit
        answers.append(payload[1:])
        bit ^= 1
    assert heard == numbers
    assert answers == [b"", b"", *numbers[:-2]]


def test_a_rehearsal_finds_no_real_device_and_addresses_no_real_drone(monkeypatch):
    def real_bus(**_):
        pytest.fail("the real USB bus was searched")

    monkeypatch.setattr(usb.core, "find", real_bus)
    scenario = parse_scenario(scenario_data(team=team_of("radio://1/80/1M/E7E7E7E701", None)))
    stand_ins = StandIns(scenario, {"cf1": 4000, "cf2": 4001})
    assert stand_ins.uris == {
        "cf1": "radio://1/80/1M/7F00010FA0",
        "cf2": "radio://*/0/2M/7F00010FA1",
    }
    assert get_serials() == ("STANDIN000", "STANDIN001")
    stand_ins.close()
    assert not list(usb.core.find(idVendor=0x0483, idProduct=0x5740, find_all=True))
    monkeypatch.setenv("USE_CFLINK", "cpp")
    with pytest.raises(MrplanError, match="USE_CFLINK"):
        StandIns(scenario, {"cf1": 4000})


@pytest.mark.parametrize(
    ("given", "serials", "chosen"),
    [
        (["*/80", "*/80"], "", ["0", "0"]),
        (["*/80", "*/90", "*/90"], "AB", ["1", "0", "0"]),
        (["*/70", "*/80", "*/90", "*/90"], "AB", ["1", "1", "0", "0"]),
        (["1/80", "*/80", "*/90"], "AB", ["1", "1", "0"]),
        (["a/80", "*/90"], "AB", ["a", "1"]),
    ],
)
def test_dongles_are_shared_among_the_channels(given, serials, chosen):
    uris = {f"cf{i}": f"radio://{start}/2M/E7E7E7E70{i}" for i, start in enumerate(given)}
    shared = share_dongles(uris, list(serials))
    assert [uri.split("/")[2] for uri in shared.values()] == chosen
    assert uri_problems(shared, Flight()) == {}


def test_drones_on_any_dongle_get_ready(hangar):
    team = team_of("radio://*/80/2M/E7E7E7E701", "radio://*/90/2M/E7E7E7E702")
    lab = hangar(team=team, radio=True).get_ready()
    assert [pilot.contact.uri[:12] for pilot in lab.pilots.values()] == [
        "radio://0/80",
        "radio://1/90",
    ]
    assert all(dongle.transactions > 100 for dongle in lab.dongles.devices)


def test_a_rehearsal_refuses_too_few_dongles(hangar):
    team = team_of("radio://*/80/2M/E7E7E7E701", "radio://*/90/2M/E7E7E7E702")
    lab = hangar(team=team, radio=True, flight={"radio_capacity": 100, "virtual": {"dongles": 1}})
    lab.assert_refuses("2 drones need 120 packets a second and radio 0 carries 100")


def test_check_and_the_bridge_agree_on_uris(caplog):
    uris = ("radio://*/80/2M/E7E7E7E701", "radio://0/126/2M/E7E7E7E702")
    with caplog.at_level(logging.WARNING):
        mrplan_ros.check(scenario_data(team=team_of(*uris)))
    problems = uri_problems({"cf1": uris[0], "cf2": uris[1]}, Flight())
    assert list(problems) == ["cf2"]
    assert problems["cf2"] in caplog.text and "cf1" not in caplog.text


def test_two_bridges_do_not_share_a_dongle():
    first, second, uri = Dongles(), Dongles(), "radio://NOSUCHDONGLE/80"
    assert first.claim(uri) and not second.claim(uri)
    first.close()
    assert second.claim(uri)
    second.close()
