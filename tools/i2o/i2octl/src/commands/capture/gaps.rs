// SPDX-License-Identifier: GPL-2.0

//! Finds the records that a monitor has missed, from their sequence numbers.

use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap {
    pub id: u32,
    pub first: u32,
    pub count: u32,
}

/// The next number that is due from each device.
pub struct Gaps(BTreeMap<u32, u32>);

impl FromIterator<(u32, u32)> for Gaps {
    fn from_iter<I: IntoIterator<Item = (u32, u32)>>(next: I) -> Self {
        Self(next.into_iter().collect())
    }
}

impl Gaps {
    fn before(&self, id: u32, seq: u32) -> Option<Gap> {
        // A device that appeared during the capture counts from 0.
        let first = self.0.get(&id).copied().unwrap_or(0);
        let count = seq.wrapping_sub(first);
        (count as i32 > 0).then_some(Gap { id, first, count })
    }

    /// Whether records before `seq` are still due.
    pub fn is_behind(&self, id: u32, seq: u32) -> bool {
        self.before(id, seq).is_some()
    }

    /// Notes a record. One that is older than what is due came just before the first status was
    /// read, or is from a device that was bound anew; counting goes on from there.
    pub fn record(&mut self, id: u32, seq: u32) -> Option<Gap> {
        let gap = self.before(id, seq);
        self.0.insert(id, seq.wrapping_add(1));
        gap
    }

    /// Gives up on all records before `seq`.
    pub fn skip_to(&mut self, id: u32, seq: u32) -> Option<Gap> {
        let gap = self.before(id, seq)?;
        self.0.insert(id, seq);
        Some(gap)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_device_is_counted_apart_and_across_the_wrap() {
        let mut gaps = Gaps::from_iter([(0, u32::MAX - 1), (1, 5)]);
        assert_eq!(gaps.record(0, u32::MAX - 1), None);
        assert_eq!(gaps.record(1, 5), None);
        assert_eq!(
            gaps.record(0, 2),
            Some(Gap {
                id: 0,
                first: u32::MAX,
                count: 3
            })
        );
        assert_eq!(
            gaps.record(2, 1),
            Some(Gap {
                id: 2,
                first: 0,
                count: 1
            })
        );
    }

    #[test]
    fn an_older_record_is_no_gap() {
        let mut gaps = Gaps::from_iter([(0, 10)]);
        assert_eq!([8, 9, 10, 0, 1].map(|seq| gaps.record(0, seq)), [None; 5]);
    }

    #[test]
    fn a_gap_at_the_end_is_reported_once() {
        let mut gaps = Gaps::from_iter([(0, 10)]);
        assert_eq!(
            gaps.skip_to(0, 14),
            Some(Gap {
                id: 0,
                first: 10,
                count: 4
            })
        );
        assert_eq!(gaps.skip_to(0, 12), None);
        assert_eq!(gaps.record(0, 14), None);
    }
}
