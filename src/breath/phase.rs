/// Where in a breath someone is. The numbers are sent over OSC and never change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    #[default]
    Unknown = 0,
    Inhale = 1,
    /// A pause with full lungs.
    Hold = 2,
    Exhale = 3,
    /// A pause with empty lungs.
    Rest = 4,
}

impl Phase {
    /// From its value as a signal.
    pub fn from_number(number: f32) -> Self {
        let known = [Self::Inhale, Self::Hold, Self::Exhale, Self::Rest];
        known.into_iter().find(|&phase| f32::from(phase as u8) == number).unwrap_or_default()
    }

    /// Whether air is moving.
    pub fn is_active(self) -> bool {
        matches!(self, Self::Inhale | Self::Exhale)
    }

    /// Whether the lungs are filling or full.
    pub fn is_filling(self) -> bool {
        matches!(self, Self::Inhale | Self::Hold)
    }

    /// The same moment with in and out exchanged.
    pub fn flipped(self) -> Self {
        match self {
            Self::Unknown => Self::Unknown,
            Self::Inhale => Self::Exhale,
            Self::Hold => Self::Rest,
            Self::Exhale => Self::Inhale,
            Self::Rest => Self::Hold,
        }
    }
}
