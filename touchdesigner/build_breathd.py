"""Builds a `breathd` component in TouchDesigner.

Drag this file into a network, right-click the Text DAT that appears and choose Run Script.
The component keeps a copy of this text, named `logic`, for its callbacks, so it needs no files afterwards.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # TouchDesigner gives these names to every script.
    from td import (
        absTime,
        baseCOMP,
        circleTOP,
        me,
        oscinCHOP,
        oscoutDAT,
        outCHOP,
        outTOP,
        overTOP,
        parameterexecuteDAT,
        project,
        scriptCHOP,
        textDAT,
        textTOP,
    )

COMPONENT = "breathd"
LOGIC = "logic"
SILENCE_S = 2.5  # The heartbeat comes once a second; this allows one to be lost.

# Every signal that is a number. Each has a channel from the start, so that expressions never meet None.
SIGNALS = {
    "/breath": "phase wave flow position depth bpm bpm_norm consistency deviation_ms confidence "
    "direction_confidence calm anxiety inhales exhales inhale_s hold_s exhale_s rest_s ratio "
    "cycle_confidence source trusted phase_s flips volume peaks troughs longest_hold_s",
    "/presence": "active arrivals seconds phone",
    "/blow": "strength onsets",
    "/mic": "state confidence breath_bpm level centroid",
    "/speakers": "state removed_db",
    "/motion": "state confidence breath_bpm x y z agitation wave confirmed",
    "/heart": "state confidence breath_bpm bpm rr_ms beats rmssd sdnn lf_ln hf_ln coherence battery source",
    "/belt": "state confidence breath_bpm",
    "/voice": "active pitch note level",
    "/emotion": "valence arousal confidence label",
    "/emotion/score": "neutral calm joy sadness anger fear disgust love trust",
    "/pacer": "state phase wave bpm match sweep_progress resonance_bpm left_s step",
    "/game": "wind acceleration speed distance",
    "/group": "wave synchrony count bpm",
    "/breathd": "heartbeat running recording marks",
}
TRIGGERS = {
    "on_inhale": "breath_inhales",
    "on_exhale": "breath_exhales",
    "on_peak": "breath_peaks",
    "on_trough": "breath_troughs",
    "on_beat": "heart_beats",
    "on_arrival": "presence_arrivals",
    "on_blow": "blow_onsets",
}
TECHNIQUES = ["coherence", "4-7-8", "box", "energy", "sigh", "4-2-4", "fast"]

# Pulse parameter: label, address, and the parameter that holds the argument.
CONTROLS = {
    "Sync": ("Sync (Next Is an Exhale)", "/sync", None),
    "Flip": ("Flip In and Out", "/flip", None),
    "Confirm": ("Confirm In and Out", "/confirm", None),
    "Calibrate": ("Calibrate", "/calibrate", None),
    "Reset": ("Reset", "/reset", None),
    "Pacerstart": ("Start Pacer", "/pacer/start", "Technique"),
    "Pacerpersonal": ("Start at Own Pace", "/pacer/personal", "Technique"),
    "Pacerbpm": ("Set Rate", "/pacer/bpm", "Rate"),
    "Pacerglide": ("Glide to Rate", "/pacer/glide", "Rate"),
    "Pacersweep": ("Sweep for Resonance", "/pacer/sweep", None),
    "Pacerresonance": ("Use Resonance Rate", "/pacer/resonance", None),
    "Pacerminutes": ("Set Minutes", "/pacer/minutes", "Minutes"),
    "Pacerstop": ("Stop Pacer", "/pacer/stop", None),
    "Recordstart": ("Start Recording", "/record/start", None),
    "Mark": ("Put a Marker", "/mark", "Marker"),
    "Recordstop": ("Stop Recording", "/record/stop", None),
}


def channel_name(address: str) -> str:
    """OSC In's names have slashes or underscores, depending on the build; ours have underscores."""
    return re.sub(r"\W", "_", address.lstrip("/"))


CHANNELS = [channel_name(f"{group}/{name}") for group, names in SIGNALS.items() for name in names.split()]


class Follower:
    """Turns what OSC In holds into the component's channels."""

    def __init__(self) -> None:
        self.previous: dict[str, float] = {}
        self.heard_s = float("-inf")
        self.fired_in: dict[str, int] = {}

    def follow(self, received: dict[str, float], person: str, now_s: float, frame: int) -> dict[str, float]:
        prefix = channel_name(f"{person}/")
        found = {name: received.get(prefix + name, received.get(name)) for name in CHANNELS}
        values = {name: value for name, value in found.items() if value is not None}

        if values.get("breathd_heartbeat") != self.previous.get("breathd_heartbeat"):
            self.heard_s = now_s
        alive = now_s - self.heard_s < SILENCE_S and values.get("breathd_running") == 1
        for trigger, counter in TRIGGERS.items():
            # Only a step of one is an event: not the first value, nor the fall to 0 at a restart.
            if counter in self.previous and values.get(counter) == self.previous[counter] + 1:
                self.fired_in[trigger] = frame
        self.previous = values

        # OSC In keeps its last values for ever, which would look like a held breath.
        channels = {name: values.get(name, 0.0) if alive else 0.0 for name in CHANNELS}
        # Kept by frame, since a CHOP may cook twice in one.
        triggers = {trigger: float(self.fired_in.get(trigger) == frame) for trigger in TRIGGERS}
        return {**channels, **triggers, "alive": float(alive)}


follower = Follower()


def person_of(component: Any) -> str:
    return str(component.par.Person.eval()).strip(" /")


def onCook(script: Any) -> None:
    """The Script CHOP's callback. Reading absTime makes it cook in every frame, even when nothing arrives."""
    received = {channel_name(channel.name): channel.eval() for channel in script.inputs[0].chans()}
    channels = follower.follow(received, person_of(script.parent()), absTime.seconds, absTime.frame)
    script.clear()
    script.isTimeSlice = False
    script.numSamples = 1
    for name, value in channels.items():
        script.appendChan(name)[0] = value


def press(pulse: Any) -> None:
    """Carries out one of the component's buttons."""
    component = pulse.owner
    if pulse.name == "Savetox":
        print("breathd: saved", component.save(f"{project.folder}/{component.name}.tox"))
    elif pulse.name in CONTROLS:
        _, address, argument = CONTROLS[pulse.name]
        person = person_of(component)
        if person and not address.startswith("/record/"):  # One recording holds everybody.
            address = f"/{person}{address}"
        component.op("control").sendOSC(address, [component.par[argument].eval() if argument else 1])


class Expression(str):
    """A parameter's Python expression, as opposed to its value."""


def configure(node: Any, **parameters: object) -> None:
    """Parameter names change between builds, so a missing one is reported and the rest still get set."""
    for name, value in parameters.items():
        parameter = getattr(node.par, name, None)
        if parameter is None:
            print(f"breathd: {node.path} has no parameter '{name}' in this build; set {value!r} by hand")
        elif isinstance(value, Expression):
            parameter.expr = str(value)
        else:
            parameter.val = value


def add(component: Any, kind: Any, name: str, at: tuple[int, int], *inputs: Any, **parameters: object) -> Any:
    node = component.create(kind, name)
    for template in list(node.docked):
        template.destroy()
    node.nodeX, node.nodeY = 200 * at[0], -150 * at[1]
    node.viewer = True
    for index, source in enumerate(inputs):
        node.inputConnectors[index].connect(source)
    configure(node, **parameters)
    return node


def add_parameters(component: Any) -> None:
    def preset(group: Any, value: object) -> Any:
        group[0].default = group[0].val = value
        return group[0]

    page = component.appendCustomPage("Connection")
    preset(page.appendInt("Port", label="Listen on Port"), 7402)
    preset(page.appendStr("Person", label="Person"), "")
    preset(page.appendStr("Host", label="Daemon Host"), "127.0.0.1")
    preset(page.appendInt("Controlport", label="Daemon Control Port"), 7410)
    page.appendPulse("Savetox", label="Save as .tox")

    page = component.appendCustomPage("Control")
    technique = preset(page.appendStrMenu("Technique", label="Technique"), TECHNIQUES[0])
    technique.menuNames = technique.menuLabels = TECHNIQUES
    preset(page.appendFloat("Rate", label="Breaths a Minute"), 6.0).normMax = 20
    preset(page.appendFloat("Minutes", label="Minutes"), 5.0).normMax = 60
    preset(page.appendStr("Marker", label="Marker"), "")
    for name, (label, _, _) in CONTROLS.items():
        page.appendPulse(name, label=label)


def add_picture(component: Any) -> None:
    """An example to replace: a disc that grows with the breath, teal going in and amber going out.

    A deep breath makes it larger than a shallow one. It brightens once somebody is there, and
    again once their breath is trusted.
    """
    size = {"outputresolution": "custom", "resolutionw": 720, "resolutionh": 720}
    radius = Expression("0.06 + 0.1 * op('channels')['breath_wave'] + 0.32 * op('channels')['breath_volume']")
    inward = "(0.5 + 0.5 * op('channels')['breath_flow'])"
    present, trusted = "op('channels')['presence_active']", "op('channels')['breath_trusted']"
    look = {
        "radiusx": radius,
        "radiusy": radius,
        "fillcolorr": Expression(f"0.93 - 0.56 * {inward}"),
        "fillcolorg": Expression(f"0.69 + 0.13 * {inward}"),
        "fillcolorb": Expression(f"0.45 + 0.3 * {inward}"),
        "fillalpha": Expression(f"0.3 + 0.35 * ({present} + {trusted})"),
        "softness": 0.03,
        "bgalpha": 1,
    }
    disc = add(component, circleTOP, "disc", (1, 3), **size, **look)
    words = Expression("'' if op('channels')['alive'].eval() else 'No heartbeat: start breathd'")
    warning = add(component, textTOP, "warning", (1, 2), **size, text=words)
    both = add(component, overTOP, "both", (2, 2), warning, disc)
    add(component, outTOP, "picture", (3, 2), both)
    configure(component, opviewer="./picture")


def build(network: Any) -> None:
    if network.op(COMPONENT) is not None:
        print(f"breathd: {network.path} already has a '{COMPONENT}'; delete or rename it and run this again")
        return
    component = network.create(baseCOMP, COMPONENT)
    component.nodeX, component.nodeY = me.nodeX + 200, me.nodeY
    component.viewer = True
    add_parameters(component)

    add(component, textDAT, LOGIC, (1, 1)).text = me.text
    # A CHOP holds only numbers, and every address that carries text ends in "name".
    listening = {"port": Expression("parent().par.Port"), "oscaddressscope": "^*name"}
    osc = add(component, oscinCHOP, "osc", (0, 0), **listening)
    signals = add(component, scriptCHOP, "signals", (1, 0), osc, callbacks=LOGIC)
    add(component, outCHOP, "channels", (3, 0), signals)

    daemon = {"address": Expression("parent().par.Host"), "port": Expression("parent().par.Controlport")}
    # Its callbacks are for replies, and would name the template that `add` destroys.
    add(component, oscoutDAT, "control", (1, 4), **daemon, callbacks="")
    watched = {"op": Expression("parent()"), "pars": "*", "onpulse": True, "valuechange": False}
    buttons = add(component, parameterexecuteDAT, "buttons", (0, 4), **watched, custom=True, builtin=False)
    buttons.text = f"def onPulse(par):\n    op('{LOGIC}').module.press(par)\n"

    add_picture(component)
    print(f"breathd: built {component.path}")


if me.name != LOGIC:
    build(me.parent())
