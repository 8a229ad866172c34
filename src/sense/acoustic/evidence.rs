/// The time between frames of evidence.
pub const FRAME_S: f32 = 0.02;

/// What one frame sounds like. The model and the rules both give this, and neither decides anything.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    /// 0 to 1; above 0.5 it is more like breath than not.
    pub breath: f32,
    /// It is taken for breath all the same, though one such sound makes nobody present.
    pub is_presumed: bool,
    /// Given that it is breath: positive for in, negative for out.
    pub inhale_log_odds: f32,
    /// 0 to 1.
    pub speech: f32,
    /// The sound has just passed through a dip without falling silent.
    pub valley: bool,
    /// Level of the breath band, in dBFS.
    pub level_db: f32,
}

/// How the filter should treat a classifier's evidence.
#[derive(Clone, Copy, Debug, Default)]
pub struct FilterTuning {
    /// Neighbouring frames repeat one another, so each one's log odds of an inhale count only this much.
    pub direction_weight: f32,
    /// Log odds that a new sound goes the other way from the last, on top of the evidence.
    pub alternation: f32,
    /// A valley cannot end a phase shorter than this.
    pub min_phase_s: f32,
    /// The refractory period: breaths closer together than this are one breath.
    pub min_cycle_s: f32,
    /// Whether a sound's envelope helps to name it. The published rules go by brightness alone.
    pub uses_envelope: bool,
}
