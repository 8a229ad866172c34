"""What an accelerometer on a simulated chest reads: the breath's tilt, and all that hides it.

Tilt has two dimensions, at right angles to gravity, and is kept as a complex number in g.
"""

import numpy as np
from lungs import breathe, log_uniform
from numpy.random import Generator
from scipy import ndimage, signal

GRID_HZ = 30
POINTS_PER_FRAME = 3
FRAME_HZ = GRID_HZ // POINTS_PER_FRAME
FRAMES = 120 * FRAME_HZ
POINTS = FRAMES * POINTS_PER_FRAME
TIMES_S = np.arange(POINTS) / GRID_HZ
FREQUENCIES_HZ = np.fft.fftfreq(POINTS, 1 / GRID_HZ)
# The wave is taught this far ahead, which makes up for playing it out a frame late.
LEAD_POINTS = 3
# As in src/sense/motion/denoise.rs.
DENOISE_POINTS, DEVIATIONS = 6, 2.1


def _bearing(rng: Generator) -> complex:
    return complex(np.exp(2j * np.pi * rng.random()))


def _coloured(rng: Generator, response: np.ndarray) -> np.ndarray:
    """Complex noise of unit size with this spectrum."""
    noise = np.fft.ifft(response * (rng.standard_normal(POINTS) + 1j * rng.standard_normal(POINTS)))
    return np.asarray((noise - noise.mean()) / noise.real.std())


def _wander(rng: Generator, seconds: float) -> np.ndarray:
    knots = rng.standard_normal(int(TIMES_S[-1] / seconds) + 3)
    return np.asarray(np.interp(TIMES_S / seconds + rng.random(), np.arange(len(knots)), knots))


def _oval(rng: Generator, noise: np.ndarray) -> np.ndarray:
    """A body moves more one way than the other."""
    return np.asarray((noise.real + 1j * noise.imag * log_uniform(rng, 0.12, 1)) * _bearing(rng))


def _lagged(values: np.ndarray, seconds: float) -> np.ndarray:
    kept = np.exp(-1 / (GRID_HZ * seconds))
    return np.asarray(signal.lfilter([1 - kept], [1, -kept], values - values[0]) + values[0])


def _breath_tilt(rng: Generator, volume: np.ndarray) -> np.ndarray:
    """Ribs and belly are out of step and not linear, and the sensor feels their acceleration too."""
    size = max(float(np.ptp(volume)), 1e-3)
    share = (volume - volume.min()) / size
    bent = size * (share + rng.uniform(-0.55, 0.55) * share * (1 - share))
    # The chest wall settles a little once the muscles have stopped it.
    bent -= rng.uniform(0, 0.2) * (rng.random() < 0.4) * _lagged(bent, log_uniform(rng, 0.4, 4))
    smooth = ndimage.gaussian_filter1d(bent, log_uniform(rng, 0.5, 2.5))
    late = _lagged(smooth, log_uniform(rng, 0.2, 2))
    loop = complex(rng.normal(0, 0.15), rng.normal(0, 0.25))
    shove = np.gradient(np.gradient(ndimage.gaussian_filter1d(bent, 4))) * GRID_HZ**2
    tilt = smooth + loop * (late - smooth) + shove * log_uniform(rng, 0.001, 0.03) * _bearing(rng)
    tilt = (tilt - tilt.mean()) * np.exp(_wander(rng, 12) * rng.uniform(0, 0.25))
    return np.asarray(tilt + 1j * rng.normal(0, 0.3) * size * (share - 0.5) ** 2)


def _sway(rng: Generator) -> np.ndarray:
    """Of about unit size in the breath's own band."""
    hz = np.abs(FREQUENCIES_HZ)
    response = (hz + log_uniform(rng, 0.02, 0.2)) ** -rng.uniform(0.5, 1.4)
    response /= np.sqrt(1 + (hz / log_uniform(rng, 0.5, 5)) ** 4)
    if rng.random() < 0.25:
        response *= 1 + rng.uniform(0.5, 2) * np.exp(-(((hz / log_uniform(rng, 0.1, 1.2) - 1) / 0.4) ** 2))
    in_band = np.sqrt((response[hz > 0.1] ** 2).sum() / (response[1:] ** 2).sum())
    unrest = np.exp(_wander(rng, log_uniform(rng, 1, 20)) * rng.uniform(0.1, 0.9))
    steps = np.diff(_oval(rng, _coloured(rng, response)), prepend=0) * unrest / in_band
    return np.cumsum(steps)


def _heartbeat(rng: Generator, volume: np.ndarray) -> np.ndarray:
    swing = (volume - volume.mean()) / (volume.std() + 1e-6)
    hz = rng.uniform(48, 115) / 60 * (1 + rng.uniform(0, 0.07) * swing + 0.03 * _wander(rng, 5))
    angle = 2 * np.pi * np.cumsum(hz) / GRID_HZ
    partials = [_oval(rng, np.exp(1j * k * angle) * _bearing(rng)) * rng.rayleigh(0.6) for k in range(1, 4)]
    # Each beat also sets the body and the phone ringing, never quite alike.
    beats = np.diff(angle // (2 * np.pi), prepend=0) * rng.lognormal(0, rng.uniform(0.1, 0.4), POINTS)
    jolts, ringing = beats + rng.uniform(0, 0.15) * rng.standard_normal(POINTS), np.zeros(POINTS, complex)
    for _ in range(3):
        pole = np.exp((2j * np.pi * log_uniform(rng, 2.5, 9) - 1 / log_uniform(rng, 0.08, 0.3)) / GRID_HZ)
        ring = signal.lfilter([_bearing(rng)], [1, -pole], np.roll(jolts, rng.integers(10)))
        ringing += _oval(rng, (ring - ring.mean()) / ring.real.std()) * rng.rayleigh(0.8)
    recoil = sum(partials) * log_uniform(rng, 0.0001, 0.002)
    return np.asarray(
        (recoil + ringing * log_uniform(rng, 0.0002, 0.0035)) * (1 + rng.normal(0, 0.15) * swing)
    )


def _gait(rng: Generator) -> np.ndarray:
    """A walk or a run: the trunk swings once a stride, nods at each step, and leans as it turns."""
    hz = log_uniform(rng, 0.55, 1.5) * np.exp(0.04 * _wander(rng, 4))
    stride = np.exp(2j * np.pi * np.cumsum(hz) / GRID_HZ)
    swings = [_oval(rng, stride**k * _bearing(rng)) * log_uniform(rng, 0.2, 1) / k for k in (1, 2, 3)]
    lean = (_wander(rng, log_uniform(rng, 1, 6)) + 1j * _wander(rng, 3)) * log_uniform(rng, 0.1, 1.5)
    start_s, seconds = rng.uniform(-60, 100), rng.uniform(20, 180)
    under_way = np.interp(TIMES_S, start_s + np.array([0, 1.5, seconds, seconds + 1.5]), [0, 1, 1, 0])
    unevenness = np.exp(rng.uniform(0.1, 0.4) * _wander(rng, 1.5))
    return np.asarray((sum(swings) * unevenness + lean) * under_way * log_uniform(rng, 0.02, 0.15))


def _fidget(rng: Generator, at: int, size_g: float, seconds: float) -> np.ndarray:
    """A shrug, cough or shift: it shakes the sensor, and may leave it lying a little differently."""
    done = ((np.arange(POINTS) - at) / (seconds * GRID_HZ)).clip(0, 1)
    shake = _wander(rng, log_uniform(rng, 0.08, 0.7)) + 1j * _wander(rng, log_uniform(rng, 0.08, 0.7))
    settling = np.exp(-(TIMES_S - at / GRID_HZ - seconds).clip(0) / log_uniform(rng, 0.7, 12))
    left = done * done * (3 - 2 * done) * (rng.normal(0, 0.8) + rng.normal(0, 0.7) * settling)
    return np.asarray(
        size_g * (left * _bearing(rng) + np.sin(np.pi * done) * _oval(rng, shake) * rng.random())
    )


def _body_noise(rng: Generator, volume: np.ndarray, swing_g: float, is_restless: bool) -> np.ndarray:
    # Lying down there is next to no sway; standing, it can be larger than the breath.
    noise = (
        _sway(rng) * swing_g * (log_uniform(rng, 0.15, 0.85) if is_restless else log_uniform(rng, 0.01, 0.25))
    )
    drift = np.cumsum(_wander(rng, log_uniform(rng, 4, 40)) + 0.3j * _wander(rng, 30)) / GRID_HZ
    noise += (
        drift
        * _bearing(rng)
        * min(0.02, swing_g * log_uniform(rng, *((0.01, 1.2) if is_restless else (0.002, 0.1))))
    )
    if rng.random() < (0.6 if is_restless else 0.85):
        noise += _heartbeat(rng, volume)
    if is_restless and rng.random() < 0.08:
        noise += _gait(rng)
    return np.asarray(noise)


def _sensor_noise(rng: Generator) -> np.ndarray:
    noise = (rng.standard_normal(POINTS) + 1j * rng.standard_normal(POINTS)) * log_uniform(rng, 0.0001, 0.005)
    return np.asarray(ndimage.uniform_filter1d(noise, int(rng.choice([1, 1, 3, 4]))))


def denoised(values: np.ndarray) -> np.ndarray:
    """The daemon's sliding denoise."""

    def mean(series: np.ndarray) -> np.ndarray:
        counts = np.minimum(np.arange(len(series)) + 1, DENOISE_POINTS)
        return np.asarray(np.convolve(series, np.ones(DENOISE_POINTS))[: len(series)] / counts)

    centre = mean(values)
    is_kept = (values - centre) ** 2 <= DEVIATIONS**2 * (mean(values**2) - centre**2) + 1e-15
    return mean(values[np.maximum.accumulate(np.arange(len(values)) * is_kept)])


def steps_of(reading: np.ndarray) -> np.ndarray:
    """From each point of the grid to what the network takes: each frame's step since the last."""
    smooth = (denoised(reading.real) + 1j * denoised(reading.imag))[POINTS_PER_FRAME - 1 :: POINTS_PER_FRAME]
    return np.asarray(np.diff(smooth, prepend=smooth[0]))


def _best_angle(noise: np.ndarray, inhale: complex, swing_g: float) -> float:
    """The direction of least noise in the breath's band, leaning to the breath's own direction."""
    band = ndimage.uniform_filter1d(noise, GRID_HZ // 2) - ndimage.uniform_filter1d(noise, 5 * GRID_HZ)
    band /= np.maximum(1, np.abs(band) / (2 * np.median(np.abs(band)) + 1e-9))
    spread = np.cov(band.real, band.imag)
    spread += np.eye(2) * (0.05 * np.trace(spread) + (0.05 * swing_g) ** 2)
    x, y = np.linalg.solve(spread, [inhale.real, inhale.imag])
    return float(np.arctan2(y, x))


def scene(rng: Generator) -> dict[str, np.ndarray]:
    """One value for each frame: what the network takes, and the truth."""
    is_restless = rng.random() < 0.5
    # Who is on their feet has often just moved, which quickens every manner of breathing.
    hz = int(GRID_HZ / log_uniform(rng, 1.05, 1.7)) if is_restless and rng.random() < 0.3 else GRID_HZ
    breathing = breathe(rng, POINTS + LEAD_POINTS, hz, is_restless)
    volume = breathing.volume[:POINTS]
    tilt_g = float(np.clip(rng.lognormal(np.log(0.016), 0.95), 0.002, 0.15))
    swing_g = tilt_g * float(np.median(breathing.swing))
    inhale = _bearing(rng)
    bearing = inhale * np.exp(1j * _wander(rng, 40) * rng.uniform(0, 0.2))
    # Deliberate, deep breaths stand further out of the sway than resting ones.
    noise = _body_noise(rng, volume, tilt_g**0.7 * swing_g**0.3, is_restless)

    # The phone may lie on a table throughout, be picked up from one, or be put down on one.
    on_body, fidgets = np.ones(POINTS), np.zeros(POINTS, complex)
    if (kind := rng.random()) < 0.06:
        on_body[:] = 0
    elif kind < 0.13:
        at = int(rng.integers(POINTS // 8, POINTS * 3 // 4))
        on_body[np.s_[:at] if kind < 0.1 else np.s_[at:]] = 0
        fidgets += _fidget(rng, at - GRID_HZ, log_uniform(rng, 0.03, 0.4), rng.uniform(1.5, 5))
    if rng.random() < 0.35:
        fidgets += _fidget(rng, -int(rng.integers(GRID_HZ)), log_uniform(rng, 0.02, 0.4), rng.uniform(1.5, 9))
    for at in rng.integers(
        POINTS, size=rng.poisson(log_uniform(rng, *((0.5, 14) if is_restless else (0.1, 4))))
    ):
        fidgets += _fidget(rng, at, min(0.3, swing_g * log_uniform(rng, 0.4, 10)), log_uniform(rng, 0.3, 6))

    self_noise = _sensor_noise(rng)
    body = np.cumsum(np.diff(_breath_tilt(rng, volume) * tilt_g * bearing + noise, prepend=0) * on_body)
    reading = body + fidgets + self_noise + TIMES_S * log_uniform(rng, 1e-6, 1e-4) * _bearing(rng)
    if rng.random() < 0.25:
        coarse_g = min(log_uniform(rng, 0.0005, 0.01), 0.6 * swing_g)
        reading = np.round(reading / coarse_g) * coarse_g
    if rng.random() < 0.25:
        # Ten samples a second, joined by straight lines.
        reading = np.interp(TIMES_S, TIMES_S[::3], reading[::3])
    frames = np.arange(POINTS_PER_FRAME - 1, POINTS, POINTS_PER_FRAME)
    ahead, is_on = frames + LEAD_POINTS, on_body[frames]
    return {
        "step_g": steps_of(reading),
        "wave": breathing.wave[ahead],
        "flow": breathing.flow[ahead] * is_on,
        "rise": tilt_g * (breathing.volume[ahead] - breathing.volume[ahead - POINTS_PER_FRAME]) * is_on,
        "stage": breathing.stage[ahead],
        "is_paused": np.where(is_on, breathing.is_paused[ahead], 1),
        "swing": np.where(is_on, tilt_g * breathing.swing[frames], 0.005),
        "is_worn": is_on,
        "bpm": breathing.bpm[frames] * GRID_HZ / hz,
        # The way that an inhale tilts the sensor, and the way in which that shows best against the noise.
        "inhale_angle": np.angle(bearing[frames]),
        "best_angle": _best_angle(noise + self_noise, inhale, swing_g) + np.angle(bearing[frames] / inhale),
    }


def varied(rng: Generator, scenes: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Scenes as (frame, scene), each with its sensor turned and perhaps mirrored anew."""
    count = scenes["wave"].shape[1]
    turn, mirror = rng.uniform(0, 2 * np.pi, count), rng.choice([-1, 1], count)
    angles = {name: (scenes[name] + turn) * mirror for name in ("inhale_angle", "best_angle")}
    step_g = scenes["step_g"] * np.exp(1j * turn).astype(np.complex64)
    return scenes | angles | {"step_g": np.stack([step_g.real, step_g.imag * mirror], axis=1)}
