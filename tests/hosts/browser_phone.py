"""A phone-sized Chromium tab with emulated sensors, lying on a simulated chest."""

import math
import time

from rig import PATIENCE_S

G = 9.80665
SENSORS = ("accelerometer", "linear-acceleration", "gyroscope")
COUNT_TONES = """window.tones = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) { tones++; start.call(this, when); };"""

# A heartbeat emulated from outside would depend on the machine's speed, so this chest lives in the page. It
# rounds as Chrome does, which leaves the beat in the rotation rate alone.
BEATING_CHEST = """(bpm) => {
  let t_s = performance.now() / 1000, beat = 0;
  const rounded = (value) => Math.round(10 * value) / 10, noise = (size) => size * (Math.random() - 0.5);
  setInterval(() => {
    for (; t_s < performance.now() / 1000; t_s += 1 / 60) {
      const breath = 1.3 * t_s, pitch = 0.15 + 0.007 * Math.sin(breath);
      beat = (beat + (bpm + 4 * Math.sin(breath)) / 3600) % 1;
      const since_s = (60 * beat) / bpm, thud = Math.exp(-since_s / 0.08) * Math.sin(75 * since_s);
      const [y, z] = [Math.sin(pitch), Math.cos(pitch)].map((g) => rounded(9.8 * g + noise(0.04)));
      const [alpha, beta] = [0.52 * Math.cos(breath) + 1.5 * thud, thud].map((r) => rounded(r + noise(0.2)));
      const event = new DeviceMotionEvent("devicemotion", {
        accelerationIncludingGravity: { x: 0, y, z },
        rotationRate: { alpha, beta, gamma: 0 },
      });
      dispatchEvent(Object.defineProperty(event, "timeStamp", { value: 1000 * t_s }));
    }
  }, 20);
}"""


class BrowserPhone:
    """The chest moves only during `breathe`. It takes the page's cues, and keeps its own pace otherwise."""

    def __init__(self, browser, tilt_degrees=0.2, bpm=15):
        self.context = browser.new_context(
            viewport={"width": 390, "height": 750}, is_mobile=True, has_touch=True, ignore_https_errors=True
        )
        self.context.set_default_timeout(PATIENCE_S * 1000)
        self.page, self.faults = self.context.new_page(), []
        self.page.on("pageerror", lambda error: self.faults.append(error.stack))
        self.page.on("console", lambda line: "Security Policy" in line.text and self.faults.append(line.text))
        self._tools = self.context.new_cdp_session(self.page)
        self._tilt, self._bpm, self._angle, self.volume = math.radians(tilt_degrees), bpm, 0.0, 0.0
        # Where it lies, in radians, and whether there is a chest under it.
        self.pitch, self.is_on_a_body, self.cues = 0.15, True, []
        self.page.add_init_script(COUNT_TONES)

    def open(self, url, has_sensors=True):
        for sensor in SENSORS:
            override = {"enabled": True, "type": sensor, "metadata": {"available": has_sensors}}
            self._tools.send("Emulation.setSensorOverrideEnabled", override)
        self.page.goto(url)
        return self

    def tap(self, name):
        self.page.get_by_role("button", name=name, exact=True).tap()

    def _feel(self, sensor, x, y, z):
        reading = {"type": sensor, "reading": {"xyz": {"x": x, "y": y, "z": z}}}
        self._tools.send("Emulation.setSensorOverrideReadings", reading)

    def breathe(self, until, what):
        began = last = time.monotonic()
        self._feel("linear-acceleration", 0, 0, 0)
        while not until():
            now, cue = time.monotonic(), self.page.inner_text("#cue")
            assert now < began + PATIENCE_S, f"gave up waiting for {what}, at the cue {cue!r}"
            self.cues += [cue] * ([cue] != self.cues[-1:])
            rate = 2 * math.pi * self._bpm / 60 * self.is_on_a_body
            end = {"Breathe out": 0, "And out": 0, "Breathe in": math.pi}.get(cue)
            to_go = math.inf if end is None else (end - self._angle) % (2 * math.pi)
            if to_go < 1e-6 or 2 * math.pi - 1e-6 < to_go < math.inf:
                rate = 0
            self._angle += min(rate * (now - last), to_go)
            self.volume, last = 0.5 - 0.5 * math.cos(self._angle), now
            pitch = self.pitch + self._tilt * self.volume
            self._feel("accelerometer", 0, G * math.sin(pitch), G * math.cos(pitch))
            self._feel("gyroscope", self._tilt * 0.5 * math.sin(self._angle) * rate, 0, 0)
            time.sleep(0.02)

    def carry(self, seconds):
        began = time.monotonic()
        while (held_s := time.monotonic() - began) < seconds:
            self._feel("accelerometer", G * 0.4 * math.sin(20 * held_s), G * 0.7, G * 0.7)
            time.sleep(0.02)

    def tones(self):
        return self.page.evaluate("tones")

    def close(self):
        self.context.close()
        assert self.faults == []
