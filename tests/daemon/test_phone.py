"""Phones over real sockets."""

import http.client
import json
import random
import socket
import struct
from contextlib import suppress

import pytest
from devices import Phone
from harness import LIVE, LOST, SEARCHING, bundle, free_port, message, wait_until


def near(wanted):
    return lambda bpm: abs(bpm - wanted) < 1


def connect(port):
    def attempt():
        with suppress(OSError):
            return socket.create_connection(("127.0.0.1", port), timeout=60)

    return wait_until(attempt, "the TCP port")


def test_bursts_loss_and_reordering_leave_the_rate_right(own, start):
    daemon, chance = start().ready(), random.Random(1)
    sender = own(socket.socket(type=socket.SOCK_DGRAM))

    def badly(rows):
        pairs = [b"".join(rows[at : at + 2]) for at in range(0, len(rows), 2) if chance.random() > 0.1]
        pairs[:2] = pairs[1::-1]
        for pair in pairs:
            sender.sendto(pair, ("127.0.0.1", daemon.phone_port))

    own(Phone(0, hz=100, batch=30, send=badly))
    daemon.osc.wait("/breath/bpm", near(20))
    daemon.osc.wait("/breath/consistency", lambda steady: steady > 0.7)


def test_an_app_that_opens_a_socket_for_each_datagram_is_one_phone(own, start):
    daemon = start().ready()
    own(Phone(0, send=lambda rows: daemon.send(daemon.phone_port, rows[0])))
    daemon.osc.wait("/breath/bpm", near(20))
    assert "phone_without_person" not in daemon.status()["refused"]


def test_json_over_tcp_cut_anywhere(own, start):
    daemon = start().ready()
    stream = own(connect(daemon.phone_port))

    def as_json(clock_s, _, g):
        axes = {f"accelerometerAcceleration{axis}": str(value) for axis, value in zip("XYZ", g, strict=True)}
        return json.dumps({"accelerometerTimestamp_sinceReboot": str(clock_s), **axes}).encode()

    own(Phone(0, row=as_json, send=lambda rows: (stream.sendall(rows[0][:17]), stream.sendall(rows[0][17:]))))
    daemon.osc.wait("/breath/bpm", near(20))


def test_http_push_is_answered_with_200(own, start):
    daemon, answers = start().ready(), []
    connect(daemon.phone_port).close()

    def reading(clock_s, _, g):
        values = {axis: 9.81 * value for axis, value in zip("xyz", g, strict=True)}
        return {"name": "totalacceleration", "time": int((1.7e9 + clock_s) * 1e9), "values": values}

    def push(rows):
        client = http.client.HTTPConnection("127.0.0.1", daemon.phone_port)
        client.request("POST", "/data", json.dumps({"deviceId": "one", "payload": rows}))
        answers.append(client.getresponse().status)
        client.close()

    own(Phone(0, batch=25, row=reading, send=push))
    daemon.osc.wait("/breath/bpm", near(20))
    assert set(answers) == {200}


def test_osc_from_an_app_after_a_blob_and_never_a_command(own, start):
    daemon = start().ready()
    blob = b"/b\0\0,b\0\0" + struct.pack(">I", 4) + b"abcd"
    command = message("/pacer/start", "box")
    own(Phone(daemon.phone_port, row=lambda _, __, g: bundle(blob, command, message("/accxyz", *g))))
    daemon.osc.wait("/breath/bpm", near(20))
    assert set(daemon.osc.history["/pacer/state"]) == {0}


def test_an_app_that_is_the_server_is_dialled_until_it_answers(own, start):
    port = free_port()
    daemon = start(config=f'[[person]]\nname = "ana"\nconnect = "127.0.0.1:{port}"')
    daemon.wait_log("start the app as a TCP server")
    server = own(socket.create_server(("127.0.0.1", port)))
    server.settimeout(60)
    stream = own(server.accept()[0])
    own(Phone(0, send=lambda rows: stream.sendall(rows[0])))
    daemon.osc.wait("/ana/breath/bpm", near(20))


def test_a_restarted_app_with_its_clock_reset_is_followed_again(own, start):
    daemon = start().ready()
    first = own(Phone(daemon.phone_port))
    daemon.osc.wait("/breath/bpm", near(20))
    first.close()
    daemon.osc.wait("/motion/state", LOST)
    for address in ("/breath/phase", "/breath/bpm", "/breath/confidence", "/breath/wave"):
        daemon.osc.wait(address, lambda value: value < 0.01)
    own(Phone(daemon.phone_port, bpm=30, clock_s=0.0))
    daemon.osc.wait("/breath/bpm", near(30))


def test_a_second_phone_waits_until_the_first_goes_quiet(own, start):
    daemon = start().ready()
    first = own(Phone(daemon.phone_port, bpm=15))
    daemon.osc.wait("/motion/z", lambda g: g < 0)
    own(Phone(daemon.phone_port, bpm=30, clock_s=77.0))
    daemon.wait_log("no person is free for it")
    daemon.osc.wait("/breath/bpm", near(15))
    first.close()
    daemon.osc.wait("/breath/bpm", near(30))


def test_people_get_their_own_phones_and_a_group_signal(own, start):
    people = '[[person]]\nname = "ana"\nphone = "127.0.0.3"\n[[person]]\nname = "ben"\nphone = "127.0.0.2"\n'
    daemon = start(config=people).ready()
    own(Phone(daemon.phone_port, bpm=15, ip="127.0.0.2"))
    own(Phone(daemon.phone_port, bpm=24, ip="127.0.0.3"))
    daemon.osc.wait("/ben/breath/bpm", near(15))
    daemon.osc.wait("/ana/breath/bpm", near(24))
    daemon.osc.wait("/group/wave", lambda wave: wave > 0.5)
    assert daemon.osc["/group/synchrony"] is not None and daemon.osc["/breath/wave"] is None


def test_the_allow_list_keeps_others_out(own, start):
    daemon = start(config='[phone]\nallow = ["127.0.0.2"]').ready()
    own(Phone(daemon.phone_port))
    daemon.wait_log("not in phone.allow")
    assert set(daemon.osc.history["/motion/z"]) == {0} and daemon.osc["/motion/state"] == SEARCHING
    own(Phone(daemon.phone_port, ip="127.0.0.2"))
    daemon.osc.wait("/motion/state", LIVE)


def test_a_stream_without_gravity_is_told_what_to_switch_on(own, start):
    daemon = start().ready()
    own(Phone(daemon.phone_port, row=lambda *_: message("/linearacceleration", 0.01, 0.02, 0.0)))
    wait_until(lambda: "gravity" in daemon.status()["people"][0]["sources"]["motion"]["advice"], daemon.log)


@pytest.mark.parametrize("port", ["phone_port", "control_port"])
def test_a_flood_of_bad_packets_is_counted_and_starves_nothing(own, start, port):
    daemon, chance = start().ready(), random.Random(2)
    own(Phone(daemon.phone_port))
    daemon.osc.wait("/motion/z", lambda g: g < 0)
    deep = message("/flip")
    for _ in range(3000):
        deep = bundle(deep)
    bad = [
        b"",
        bundle(),
        deep,
        message("/accxyz", 1.0)[:-2],
        b"[" * 60_000,
        b"1,nan,inf,-inf\n",
        b"1e300,0,0,1\n",
    ]
    bad += [message("/pacer/bpm", float("nan")), b"POST / HTTP/1.1\r\n\r\n"]
    flooder = own(socket.socket(type=socket.SOCK_DGRAM))
    flooder.bind(("127.0.0.2", 0))
    for count in range(30_000):
        packet = bad[count // 50 % len(bad)] if count % 50 == 0 else chance.randbytes(chance.randrange(80))
        flooder.sendto(packet, ("127.0.0.1", getattr(daemon, port)))
    daemon.osc.wait("/breath/bpm", near(20))
    daemon.control("/pacer/start", "box")
    daemon.osc.wait("/pacer/name", "box")
    assert sum(daemon.status()["refused"].values()) > 100
    assert len(daemon.logged_lines()) < 18, daemon.log()


def test_connections_and_bodies_past_their_limits_are_refused(own, start):
    daemon = start().ready()
    large = own(connect(daemon.phone_port))
    with suppress(OSError):
        large.sendall(b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 40000000\r\n\r\n" + b" " * 40_000_000)
    wait_until(lambda: "body_too_large" in daemon.status()["refused"], "the body's refusal")
    for _ in range(400):
        own(connect(daemon.phone_port))
    wait_until(lambda: "too_many_connections" in daemon.status()["refused"], "a connection's refusal")
    own(Phone(daemon.phone_port))
    daemon.osc.wait("/motion/state", LIVE)
