/// The last `N` values pushed, without allocation.
#[derive(Clone, Debug)]
pub struct History<const N: usize> {
    values: [f32; N],
    next: usize,
    len: usize,
}

impl<const N: usize> Default for History<N> {
    fn default() -> Self {
        Self { values: [0.0; N], next: 0, len: 0 }
    }
}

impl<const N: usize> History<N> {
    pub fn push(&mut self, value: f32) {
        self.values[self.next] = value;
        self.next = (self.next + 1) % N;
        self.len = (self.len + 1).min(N);
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = f32> + Clone + '_ {
        self.values[self.next..self.len].iter().chain(&self.values[..self.next]).copied()
    }

    pub fn mean(&self) -> Option<f32> {
        (self.len > 0).then(|| self.iter().sum::<f32>() / self.len as f32)
    }

    /// The value that `share` of the others lie below; 0.5 is the median.
    pub fn quantile(&self, share: f32) -> Option<f32> {
        let rank = (share * self.len.checked_sub(1)? as f32).round() as usize;
        let mut copy = self.values;
        Some(*copy[..self.len].select_nth_unstable_by(rank, f32::total_cmp).1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_newest_values_in_order() {
        let mut history = History::<3>::default();
        assert_eq!((history.mean(), history.quantile(0.5)), (None, None));
        for value in [9.0, 1.0, 5.0, 3.0] {
            history.push(value);
        }
        assert_eq!(history.iter().collect::<Vec<_>>(), [1.0, 5.0, 3.0]);
        assert_eq!((history.mean(), history.quantile(0.5)), (Some(3.0), Some(3.0)));
    }
}
