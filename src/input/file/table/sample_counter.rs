//! Gives each row a time by counting rows at a known rate, through changes of rate and samples that were lost.

use super::preamble::Preamble;

/// A jump of the sequence number by more than this is taken for damage, and not for lost samples.
const MAX_LOSS_S: f64 = 60.0;
/// BITalino's sequence number has four bits.
const MIN_SEQUENCE_MODULUS: u64 = 16;

#[derive(Default)]
pub struct SampleCounter {
    rate_hz: Option<f64>,
    /// A block is a run of rows at one rate.
    block_start_s: f64,
    block_samples: u64,
    /// The largest step of the sequence number that is believed. `None` if the file has no such number.
    max_step: Option<f64>,
    last_number: Option<u64>,
    /// The highest that followed on the number before it, so that a damaged one is not remembered.
    highest_number: u64,
    lost_samples: u64,
}

impl SampleCounter {
    pub fn new(rate_hz: Option<f64>, preamble: Option<&Preamble>) -> Self {
        let numbered = preamble.filter(|preamble| preamble.has_sequence);
        let max_step = numbered.map(|preamble| MAX_LOSS_S * preamble.rate_hz.unwrap_or(0.0));
        Self { rate_hz, max_step, ..Self::default() }
    }

    /// Counts a row, and the samples that were lost before it. `first_cell` is `None` for a damaged row.
    pub fn count(&mut self, first_cell: Option<f64>) {
        self.block_samples += 1;
        let Some(max_step) = self.max_step else { return };
        let number = first_cell.filter(|number| (0.0..1e9).contains(number)).map(|number| number as u64);
        let Some((last, number)) = std::mem::replace(&mut self.last_number, number).zip(number) else {
            return;
        };
        if number == last + 1 {
            self.highest_number = self.highest_number.max(number);
        }
        let highest = self.highest_number.max(last).max(number);
        let modulus = (highest + 1).next_power_of_two().max(MIN_SEQUENCE_MODULUS);
        let step = (number + modulus - last) % modulus;
        let lost = if step as f64 > max_step { 0 } else { step.saturating_sub(1) };
        self.block_samples += lost;
        self.lost_samples += lost;
    }

    /// The next rows have this rate, and follow the earlier ones with no gap.
    pub fn start_block(&mut self, rate_hz: f64) {
        let last_rate_hz = self.rate_hz.replace(rate_hz).unwrap_or(rate_hz);
        self.block_start_s += std::mem::take(&mut self.block_samples) as f64 / last_rate_hz;
    }

    /// The time of the row that was counted last.
    pub fn t_s(&self) -> Option<f64> {
        Some(self.block_start_s + self.block_samples.checked_sub(1)? as f64 / self.rate_hz?)
    }

    pub fn note(&self) -> Option<String> {
        let lost = self.lost_samples;
        (lost > 0).then(|| format!("{lost} samples are missing by its nSeq column, and their gaps are kept"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_damaged_sequence_number_does_not_lose_samples_at_every_later_wrap() {
        let mut counter = SampleCounter { max_step: Some(6000.0), ..SampleCounter::default() };
        [0.0, 1.0, 155.0, 3.0].into_iter().for_each(|number| counter.count(Some(number)));
        let lost_then = counter.lost_samples;
        (4..100).filter(|&row| row != 48).for_each(|row| counter.count(Some(f64::from(row % 16))));
        assert_eq!(counter.lost_samples - lost_then, 1);
    }
}
