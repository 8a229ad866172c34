use super::axis::Axis;
use super::denoise::SlidingDenoise;
use super::grid::Point;
use super::limiter::Limiter;
use super::polarity::{Polarity, Vote};
use super::presence::Presence;
use super::shape::{lean, uprightness};
use super::tempo::Tempo;
use super::turns::{Movement, Turns};
use super::wave::Wave;
use super::{GRID_HZ, GRID_S};
use crate::breath::{Estimate, SourceState};
use crate::dsp::vector::{Vector, between, dot, length, minus, plus, scaled, unit};
use crate::dsp::{Biquad, ease, ramp};
use crate::sense::rate::{RATE_HZ, RateTracker};

const POINTS_PER_REVIEW: u32 = (GRID_HZ / RATE_HZ) as u32;
const REVIEW_S: f32 = 1.0 / RATE_HZ;
const DENOISE_POINTS: usize = 6;
/// The sliding denoise drops a lone spike, which lies 2.2 deviations out, and passes a slope.
const DEVIATIONS: f32 = 2.1;

/// The rate is found from speed that is capped hard: only its timing matters.
const SPEED_HEADROOM: f32 = 1.1;
/// Power above this counts less and less, since a resting heart beats at about twice this rate.
const HEART_KNEE_HZ: f32 = 0.46;
/// Speed favours quick swings; this exponent gives some of the weight back to slow ones.
const SLOW_FAVOUR: f32 = 0.2;
/// A turn of about 25° is a new posture, not a breath.
const MOVED_G: f32 = 0.45;
/// After erratic movement this long, nothing learned before it is trusted.
const UPHEAVAL_S: f32 = 5.0;
/// How long it listens before it answers.
const FIRST_S: f32 = 7.0;
/// Stillness this long is no longer told from a phone that was put down.
const MAX_PAUSE_S: f32 = 30.0;

/// The default detector. Everything here runs on the sensor's clock.
pub struct Adaptive {
    denoise: [SlidingDenoise<DENOISE_POINTS>; 3],
    unfilled: usize,
    previous_g: Vector,
    posture_g: Vector,
    erratic_s: f32,
    /// Keeps the heartbeat from folding down when speed is thinned to the rate tracker's pace.
    smoothing: [Biquad; 3],
    axis: Axis,
    rate: RateTracker<3>,
    wave: Wave,
    session: Session,
}

/// What is simply dropped when the phone is laid down anew.
#[derive(Default)]
struct Session {
    limiter: Limiter,
    presence: Presence,
    turns: Turns,
    speed_sum: Vector,
    points: u32,
    is_live: bool,
    tempo: Tempo,
    usual_span: f32,
    /// The wave that goes out, and how far it is being kept from sagging during a pause.
    level: f32,
    held: f32,
}

impl Default for Adaptive {
    fn default() -> Self {
        let mut adaptive = Self {
            denoise: Default::default(),
            unfilled: 0,
            previous_g: [0.0; 3],
            posture_g: [0.0; 3],
            erratic_s: 0.0,
            smoothing: [Biquad::low_pass(1.0, GRID_HZ.into()); 3],
            axis: Axis::default(),
            rate: RateTracker::new(|hz| hz.powf(-SLOW_FAVOUR) / (1.0 + (hz / HEART_KNEE_HZ).powi(4))),
            wave: Wave::default(),
            session: Session::default(),
        };
        adaptive.forget();
        adaptive
    }
}

impl Adaptive {
    pub fn forget(&mut self) {
        self.smoothing.iter_mut().for_each(|filter| filter.settle(0.0));
        self.axis.forget();
        self.rate.forget();
        self.wave.forget();
        self.session = Session::default();
    }

    pub fn push(&mut self, point: Point, erratic: bool, polarity: &mut Polarity) -> Estimate {
        if point.follows_gap {
            // Until the window is full again, noise would look like movement.
            (self.denoise, self.unfilled) = (Default::default(), DENOISE_POINTS);
        }
        let g: Vector = std::array::from_fn(|i| self.denoise[i].push(point.g[i], DEVIATIONS));
        let speed = scaled(minus(g, std::mem::replace(&mut self.previous_g, g)), GRID_HZ);
        let speed = if self.unfilled > 0 { [0.0; 3] } else { speed };
        self.unfilled = self.unfilled.saturating_sub(1);
        let is_displaced = length(minus(g, self.posture_g)) > MOVED_G;
        if !is_displaced {
            self.posture_g = between(self.posture_g, g, GRID_S / 10.0);
        }
        let erratic = erratic || is_displaced;
        self.erratic_s = if erratic { self.erratic_s + GRID_S } else { 0.0 };
        if erratic {
            if self.erratic_s > UPHEAVAL_S || !self.session.is_live {
                if is_displaced {
                    self.posture_g = g;
                    polarity.unsettle();
                }
                self.forget();
            }
            return Estimate { state: SourceState::Disturbed, ..Estimate::default() };
        }
        let down = unit(self.posture_g).unwrap_or_default();

        self.wave.push(speed, self.session.tempo.hz());
        let smooth = std::array::from_fn(|i| self.smoothing[i].process(speed[i]));
        let session = &mut self.session;
        session.presence.push(speed);
        session.speed_sum = plus(session.speed_sum, session.limiter.limit(smooth, SPEED_HEADROOM, 1.0));
        session.points = (session.points + 1) % POINTS_PER_REVIEW;
        if session.points == 0 {
            let speed = scaled(std::mem::take(&mut session.speed_sum), 1.0 / POINTS_PER_REVIEW as f32);
            self.review(speed, down, polarity);
        }
        self.read()
    }

    fn review(&mut self, speed: Vector, down: Vector, polarity: &mut Polarity) {
        let (hz, paused_s) = (self.session.tempo.hz(), self.session.turns.paused_s());
        // A pause longer than any technique's is a held breath, and teaches nothing about the rhythm.
        if self.session.is_live
            && self.session.tempo.confidence() > 0.7
            && paused_s * hz > 0.5
            && paused_s > 3.0
        {
            if paused_s > MAX_PAUSE_S {
                self.forget();
            }
            return;
        }
        self.session.limiter.learn();
        self.rate.push(speed, &self.axis.handle_speed(speed));
        let (ridge, clarity) = (self.rate.ridge(), self.wave.clarity());
        let session = &mut self.session;
        // Clear turning points show a new rhythm sooner than the spectrum does.
        let counted_bpm = session.turns.steady_bpm().filter(|_| clarity > 0.4);
        session.tempo.review(ridge, counted_bpm, ramp(down[2].abs(), 0.7, 0.85));
        let hz = session.tempo.hz();
        self.axis.handle_swing(self.rate.swing(), self.wave.tilt());
        let axis = self.axis.direction();
        self.wave.review(axis, hz);
        let is_present = session.presence.review(self.wave.span(), axis, hz, session.is_live);
        session.is_live = self.rate.heard_s() >= FIRST_S && is_present;

        let breaths = session.tempo.breaths();
        polarity.handle_vote(Vote {
            shape: uprightness(self.wave.outline(axis, hz).iter().copied(), hz),
            weight: ridge.chance * ramp(breaths, 1.0, 3.0) * (1.0 + clarity),
            posture: lean(axis, down),
            breaths,
            clarity,
        });
        let memory_s = if session.is_live && breaths > 3.0 { 60.0 } else { 1.0 };
        ease(&mut session.usual_span, self.wave.span(), REVIEW_S, memory_s);
    }

    fn read(&mut self) -> Estimate {
        let (axis, hz, span) = (self.axis.direction(), self.session.tempo.hz(), self.wave.span());
        let session = &mut self.session;
        let flow = self.wave.filtered_flow(axis);
        let movement = Movement {
            level: dot(self.wave.tilt(), axis),
            flow,
            true_flow: self.wave.flow(axis),
            pace: self.wave.pace(axis),
        };
        session.turns.push(movement, span, 1.0 / hz);
        let is_paused = session.turns.paused_s() > 0.0;
        if is_paused {
            session.held = 1.0;
        }
        ease(&mut session.held, f32::from(is_paused), GRID_S, 2.0);
        // During a pause the wave moves only as the body does, and not with its baseline or its range.
        let (level, carried) = (self.wave.level(axis), session.level + self.wave.pace(axis) * GRID_S);
        session.level = (level + session.held * (carried - level)).clamp(0.0, 1.0);
        if !session.is_live {
            let state =
                if self.rate.heard_s() < FIRST_S { SourceState::Searching } else { SourceState::Silent };
            return Estimate { state, ..Estimate::default() };
        }
        Estimate {
            is_repeat: false,
            state: SourceState::Live,
            phase: session.turns.phase(),
            wave: session.level,
            flow: if is_paused { self.wave.flow(axis) } else { flow },
            depth: (0.5 * session.turns.last_swing() / session.usual_span).min(1.0),
            bpm: session.tempo.bpm(),
            confidence: session.tempo.confidence()
                * ramp(session.turns.paused_s(), MAX_PAUSE_S, 0.4 * MAX_PAUSE_S),
            delay_s: 0.0,
        }
    }
}
