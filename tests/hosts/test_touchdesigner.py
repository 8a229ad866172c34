"""The builder and the component's logic, against a fake of TouchDesigner."""

import fake_td
import pytest
from rig import ROOT, send

RUNNING = {"/breathd/heartbeat": 7, "/breathd/running": 1}
TRIGGERS = ["on_inhale", "on_exhale", "on_peak", "on_trough", "on_beat", "on_arrival", "on_blow"]


class Project(fake_td.World):
    """A project in which the script has been run."""

    def __init__(self):
        super().__init__()
        self.script = self.network.create(fake_td.textDAT, "build_breathd")
        self.script.text = (ROOT / "touchdesigner/build_breathd.py").read_text()
        self.script.run()
        self.component = self.network.op("breathd")

    def frame(self, messages=None, after_s=1 / 60, separator="/"):
        """The output channels in the next frame, once `messages` have arrived."""
        held = self.received.setdefault(7402, {})
        held |= {address[1:].replace("/", separator): value for address, value in (messages or {}).items()}
        self.advance(after_s)
        return {channel.name: channel.eval() for channel in self.component.op("channels").chans()}

    def parameter(self, node, name):
        return self.component.op(node).par[name].eval()


@pytest.fixture
def project():
    return Project()


def test_builds_a_tidy_network_without_complaint(capsys):
    nodes = Project().component.children.values()
    assert capsys.readouterr().out == "breathd: built /project1/breathd\n"
    assert len({(node.nodeX, node.nodeY) for node in nodes}) == len(nodes)
    assert all(node.inputs for node in nodes if isinstance(node, fake_td.outTOP | fake_td.outCHOP))


def test_a_parameter_missing_from_this_build_is_reported_and_the_rest_is_built(monkeypatch, capsys):
    monkeypatch.setitem(fake_td.OPERATORS, "oscoutDAT", (0, "port callbacks"))
    assert Project().component.op("picture")
    assert "/project1/breathd/control has no parameter 'address'" in capsys.readouterr().out


def test_a_second_run_leaves_the_component_alone(project, capsys):
    project.script.run()
    assert project.network.op("breathd") is project.component
    assert "delete or rename it" in capsys.readouterr().out


def test_every_numeric_signal_has_a_channel_before_anything_arrives(project, signals):
    names = [address[1:].replace("/", "_") for address, row in signals.items() if row["kind"] != "name"]
    assert project.frame() == dict.fromkeys([*names, *TRIGGERS, "alive"], 0.0)


@pytest.mark.parametrize("separator", ["/", "_"])
def test_follows_the_chosen_person_however_channels_are_named(project, separator):
    project.component.par.Person.val = "ana"
    messages = {"/ana/breath/wave": 0.25, "/ben/breath/wave": 0.75, "/group/wave": 0.5, **RUNNING}
    channels = project.frame(messages, separator=separator)
    assert (channels["breath_wave"], channels["group_wave"], channels["alive"]) == (0.25, 0.5, 1)


@pytest.mark.parametrize(
    ("counter", "trigger"),
    list(
        zip(
            ["/breath/inhales", "/breath/exhales", "/breath/peaks", "/breath/troughs"]
            + ["/heart/beats", "/presence/arrivals", "/blow/onsets"],
            TRIGGERS,
            strict=True,
        )
    ),
)
def test_triggers_last_one_frame_and_ignore_first_values_repeats_and_restarts(project, counter, trigger):
    project.frame(RUNNING)
    fired = [project.frame({counter: count})[trigger] for count in (1, 1, 2, 2, 3, 0, 1)]
    assert fired == [0, 0, 1, 0, 1, 0, 1]
    assert project.frame(after_s=0)[trigger] == 1, "a second cook in the same frame"


@pytest.mark.parametrize(("last_words", "after_s"), [({}, 3), ({"/breathd/running": 0}, 0.02)])
def test_rests_and_warns_when_the_daemon_stops(project, last_words, after_s):
    project.frame({"/breath/wave": 1.0, **RUNNING})
    assert project.frame(after_s=2)["alive"] == 1
    assert project.parameter("warning", "text") == ""
    assert not any(project.frame(last_words, after_s).values())
    assert "No heartbeat" in project.parameter("warning", "text")
    assert project.frame({"/breathd/heartbeat": 0, "/breathd/running": 1})["breath_wave"] == 1


def test_the_disc_grows_with_the_breath_and_its_depth_and_stays_in_the_picture(project):
    radii = []
    for wave, volume, flow in ((0.0, 0.15, -1.0), (1.0, 0.4, 1.0), (1.0, 1.0, 1.0)):
        project.frame({"/breath/wave": wave, "/breath/volume": volume, "/breath/flow": flow, **RUNNING})
        radii.append(project.parameter("disc", "radiusx"))
        assert all(0 <= project.parameter("disc", f"fillcolor{colour}") <= 1 for colour in "rgb")
    assert 0 < radii[0] < radii[1] < 0.7 * radii[2] and radii[2] < 0.5


def test_there_is_a_button_for_every_control_with_the_right_argument(project, controls):
    for parameter in project.component.par.values():
        if parameter.name.istitle() and parameter.default is None:
            parameter.pulse()
    kinds = {int: "none", str: "name", float: "number"}
    assert {address: kinds[type(value)] for _, _, address, value in project.sent} == {
        address: row["argument"] for address, row in controls.items()
    }
    assert {message[:2] for message in project.sent} == {("127.0.0.1", 7410)}
    assert project.saved == ["C:/My Show/breathd.tox"]


def test_the_daemon_obeys_what_a_button_sends(project, duet):
    assert project.component.par.Technique.menuNames == duet.status()["techniques"]
    project.component.par.Person.val = "ben"
    project.component.par.Technique.val = "box"
    project.component.par.Pacerstart.pulse()
    send(duet.control_port, project.sent[0][2:])
    duet.wait_for("/pacer/name", "box", "ben")
    assert duet.value("/pacer/name", "ana") == "off"
