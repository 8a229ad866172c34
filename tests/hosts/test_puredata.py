"""The Pd patches, in real Pd."""

import itertools

import numpy as np
import pytest
from pure_data import FOLDER, RATE_HZ, Pd, canvases
from rig import free_port, send, wait_for

INSTRUMENT = "breathd-instrument.pd"
HEARTBEAT = ("/breathd/heartbeat", 1)


@pytest.fixture
def start(tmp_path):
    """Starts Pd, and holds it to an empty error log."""
    started = []

    def start(osc_port, *patches, control_port=None, **probes):
        started.append(Pd(tmp_path, osc_port, control_port or free_port(), patches, probes))
        return started[-1]

    yield start
    for pd in started:
        pd.close()
        assert pd.complaints() == []


def decibels(sound):
    return 10 * np.log10(np.mean(sound**2, axis=-1) + 1e-12)


def test_every_address_is_in_the_tables(signals, controls):
    def routed(canvas, index):
        """The addresses that a [route] and the routes under it pick out."""
        for outlet, word in enumerate(canvas.boxes[index][2:]):
            below = [
                to for *start, to, _ in canvas.cords if start == [index, outlet] and is_route(canvas, to)
            ]
            yield from [f"/{word}{rest}" for to in below for rest in routed(canvas, to)] or [f"/{word}"]

    def is_route(canvas, index):
        return canvas.boxes[index][:2] == ["obj", "route"]

    received, sent = set(), set()
    for canvas in (canvas for path in FOLDER.glob("*.pd") for canvas in canvases(path)):
        for source, _, destination, _ in canvas.cords:
            if is_route(canvas, source) and is_route(canvas, destination):
                received.update(routed(canvas, source))
        sent.update(box[1] for box in canvas.boxes if box[0] == "msg" and box[1].startswith("/"))
    assert {"/breath/wave", "/breathd/heartbeat"} <= received <= signals.keys()
    assert {"/sync", "/pacer/start"} <= sent <= controls.keys()


def test_every_patch_loads_and_each_value_reaches_its_outlet(start):
    port = free_port()
    pd = start(port, "breathd-help.pd", "breathd-wind.pd", INSTRUMENT, one="")
    outlets = {"wave": "/breath/wave", "bpm": "/breath/bpm", "consistency": "/breath/consistency"}
    outlets["agitation"] = "/motion/agitation"
    values = [(address, 0.125 * (index + 1)) for index, address in enumerate(outlets.values())]
    send(port, HEARTBEAT, *values, ("/breath/phase", 3), ("/breath/phase", 3), ("/emotion/name", "calm"))
    pd.wait_for("one-all", "emotion name calm")
    assert [float(pd.printed(f"one-{outlet}")[1]) for outlet in outlets] == [value for _, value in values]
    assert pd.printed("one-phase")[:2] == ["0", "3"] and pd.printed("one-phase").count("3") == 1


def test_bangs_ignore_first_values_repeats_and_restarts(start):
    port = free_port()
    pd = start(port, one="")
    counts = {"/breath/inhales": [1, 1, 2, 2, 3, 0, 1], "/breath/exhales": [0, 0, 1], "/heart/beats": [500]}
    send(port, *((address, count) for address in counts for count in counts[address]), HEARTBEAT)
    pd.wait_for("one-all", "breathd heartbeat 1")
    assert [len(pd.printed(f"one-{outlet}")) for outlet in ("inhale", "exhale", "beat")] == [3, 1, 0]


def test_the_outlets_rest_when_the_heartbeat_stops(start):
    port = free_port()
    pd = start(port, one="")
    send(port, HEARTBEAT, ("/breath/wave", 0.5), ("/presence/active", 1), ("/breath/trusted", 1))
    wait_for(lambda: pd.printed("one-alive") == ["0", "1", "0"], "the heartbeat to be missed")
    wait_for(lambda: pd.printed("one-wave") == ["0", "0.5", "0"], "the wave to rest")
    wait_for(
        lambda: pd.printed("one-present") == pd.printed("one-trusted") == ["0", "1", "0"],
        "the gates to close",
    )


def test_copies_share_a_port_and_take_it_over_when_its_holder_is_closed(start):
    port = free_port()
    pd = start(free_port(), ana=f"{port} ana", ben=f"ben {port}")
    send(port, ("/ana/breath/wave", 0.25), ("/ben/breath/wave", 0.75), ("/group/wave", 0.5))
    for name, wave in (("ana", "0.25"), ("ben", "0.75")):
        pd.wait_for(f"{name}-all", "group wave 0.5")
        assert pd.printed(f"{name}-wave") == ["0", wave]
    pd.tell("pd-ana.pd", "menuclose 1")
    pd.tell("ben", "person ana")
    wait_for(lambda: send(port, ("/ana/breath/bpm", 6.0)) or "6" in pd.printed("ben-bpm"), "the takeover")


def test_controls_reach_one_person_even_after_the_daemon_was_away(start, duet):
    pd = start(duet.osc_port, ben="ben")
    pd.tell("ben", f"daemon 127.0.0.1 {duet.control_port}")
    pd.wait_for("ben-alive", "1")
    duet.stop()
    pd.wait_for("ben-alive", "0")
    pd.tell("ben", "/sync")
    duet.start()
    pd.wait_for("ben-alive", "1")
    pd.tell("ben", "/pacer/start 4-7-8")
    duet.wait_for("/pacer/name", "4-7-8", "ben")
    assert duet.value("/pacer/name", "ana") == "off"
    pd.tell("ben", "/pacer/stop")
    duet.wait_for("/pacer/name", "off", "ben")


def test_the_instruments_loudness_follows_the_demos_breath(start, demo):
    pd = start(demo.osc_port, INSTRUMENT, one="")
    wait_for(lambda: demo.value("/breath/bpm"), "the demo's breath to be found")
    pd.wait_for("one-alive", "1")
    pd.record()
    before = len(pd.printed("one-exhale"))
    wait_for(lambda: len(pd.printed("one-exhale")) >= before + 3, "two whole breaths")
    window = RATE_HZ // 4
    tape = pd.tape()[:, 2 * window :]  # The sound fades in after the first heartbeat.
    sound, wave = (track[: len(track) // window * window].reshape(-1, window) for track in tape)
    loudness, wave = decibels(sound), wave.mean(axis=1)
    assert np.ptp(wave) > 0.5
    assert np.corrcoef(loudness, wave)[0, 1] > 0.8
    assert np.ptp(loudness) > 10
    power = np.abs(np.fft.rfft(tape[0])) ** 2
    assert power[: 300 * tape.shape[1] // RATE_HZ].sum() < 0.2 * power.sum(), (
        "a laptop plays nothing that low"
    )
    assert 0.03 < np.abs(sound).max() < 0.5, "audible, and safe at the starting volume"


def test_bells_ring_chimes_emerge_and_erratic_movement_silences_all(start):
    port = free_port()
    pd = start(port, INSTRUMENT)
    pd.record()

    def play_until(condition, what, *messages):
        """Repeats `messages` until some half second recorded from now on meets the condition."""
        begin, window = pd.tape().shape[1], RATE_HZ // 2

        def heard():
            send(port, HEARTBEAT, *messages)
            sound = pd.tape()[0]
            return any(condition(sound[at : at + window]) for at in range(begin, len(sound) - window, window))

        wait_for(heard, what)

    def amplitude(sound, *pitches):
        """That of the loudest of these MIDI pitches."""
        window = np.hanning(len(sound))
        amplitudes = np.abs(np.fft.rfft(sound * window)) / window.sum() * 2
        bins = [round(440 * 2 ** ((pitch - 69) / 12) * len(sound) / RATE_HZ) for pitch in pitches]
        return amplitudes[bins].max()

    tubes, here = (88, 90, 93, 95), [("/presence/active", 1), ("/breath/trusted", 1)]
    play_until(lambda sound: amplitude(sound, 78) > 0.008, "the greeting", *here)
    counts = ("/breath/inhales", 4), ("/breath/exhales", 4), ("/breath/wave", 0.05)
    play_until(
        lambda sound: decibels(sound) > -50 and amplitude(sound, 78) < 0.0002, "the drone alone", *counts
    )
    drone = pd.tape()[0, -RATE_HZ // 2 :]
    assert amplitude(drone, *tubes) < 0.002 and amplitude(drone, 69) > 5 * amplitude(drone, 71)
    play_until(lambda sound: amplitude(sound, *tubes) > 0.002, "chimes", ("/breath/consistency", 1.0))
    play_until(lambda sound: amplitude(sound, 81) > 0.008, "the high bell", ("/breath/inhales", 5))
    play_until(lambda sound: amplitude(sound, 71) > 5 * amplitude(sound, 69), "the next chord")
    play_until(lambda sound: amplitude(sound, 74) > 0.015, "the low bell", ("/breath/exhales", 5))
    assert amplitude(pd.tape()[0, -RATE_HZ // 2 :], 57) < 0.0003
    beats = (("/heart/beats", count) for count in itertools.count(1))
    play_until(lambda sound: send(port, next(beats)) or amplitude(sound, 57) > 0.0006, "the heartbeat")
    play_until(
        lambda sound: decibels(sound) > -24, "a blow, with little breath left", ("/blow/strength", 0.9)
    )
    play_until(
        lambda sound: decibels(sound) < -90, "silence", ("/motion/agitation", 0.8), ("/blow/strength", 0.0)
    )
    play_until(lambda sound: decibels(sound) > -50, "the sound to return", ("/motion/agitation", 0.1))
    play_until(lambda sound: decibels(sound) < -90, "silence with nobody there", ("/presence/active", 0))
    play_until(lambda sound: decibels(sound) > -50, "the next visitor's first breath", ("/breath/wave", 0.4))
    play_until(lambda sound: decibels(sound) < -90, "silence, if that was nobody", ("/breath/wave", 0.4))


def test_the_instrument_answers_a_deep_breath_more_than_a_shallow_one(start):
    port = free_port()
    pd = start(port, INSTRUMENT)
    pd.record()

    def loudness(volume, after_s):
        """With the wave at its top, once the fades and the greeting are over."""
        messages = HEARTBEAT, ("/presence/active", 1), ("/breath/wave", 1.0), ("/breath/volume", volume)
        end = pd.tape().shape[1] + after_s * RATE_HZ
        wait_for(lambda: send(port, *messages) or pd.tape().shape[1] > end, "the sound to settle")
        return decibels(pd.tape()[0, -RATE_HZ:])

    shallow, usual, deep = loudness(0.25, 4), loudness(0.4, 2), loudness(0.9, 2)
    assert shallow + 1 < usual < deep - 6
    assert np.abs(pd.tape()[0]).max() < 0.6


def test_the_wind_voice_is_silent_until_blown_and_moves_on_with_each_puff(start):
    port = free_port()
    pd = start(port, "breathd-wind.pd")
    pd.record()

    def pitch(*messages):
        """The loudest, once these messages have taken effect; None in silence."""
        send(port, HEARTBEAT, *messages)
        sound = pd.tape()[0, -RATE_HZ // 2 :]
        if len(sound) < RATE_HZ // 2:
            return 0
        return (
            None
            if decibels(sound) < -90
            else round(69 + 12 * np.log2(np.abs(np.fft.rfft(sound))[1:].argmax() / 220 + 1 / 220))
        )

    for wanted, strength, onsets in [(None, 0.0, 0), (76, 0.8, 1), (78, 0.8, 2), (None, 0.0, 2)]:
        messages = ("/blow/strength", strength), ("/blow/onsets", onsets)
        wait_for(lambda: pitch(*messages) == wanted, f"the pitch {wanted}")  # noqa: B023
    assert np.abs(pd.tape()[0]).max() < 0.6
