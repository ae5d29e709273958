// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The rules that sort classic messages, and the IDs in them.

use i2o_proto::abi::Direction;
use i2o_proto::header::Header;
use i2o_proto::rules::{Classifier, IdField, Rule, Sight, View, MAX_PATTERN};
use proptest::array::{uniform2, uniform8};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;

/// A rule as the manual describes it.
#[derive(Clone, Debug)]
struct Plain {
    direction: Option<Direction>,
    kind: Option<u8>,
    version: Option<u8>,
    offset: usize,
    /// Each a mask and a value.
    bytes: Vec<(u8, u8)>,
}

impl Plain {
    fn matches(&self, direction: Direction, header: Header, data: &[u8]) -> bool {
        let mut pairs = data.iter().skip(self.offset).zip(&self.bytes);
        self.direction.is_none_or(|it| it == direction)
            && self.kind.is_none_or(|it| it == header.kind)
            && self.version.is_none_or(|it| it == header.version)
            && data.len() >= self.offset + self.bytes.len()
            && pairs.all(|(byte, (mask, value))| byte & mask == value & mask)
    }

    fn compile(&self, rank: u16, channel: u16) -> Rule {
        let byte = |index: usize| self.bytes.get(index).copied().unwrap_or_default();
        Rule {
            view: View {
                direction: self.direction,
                has_kind: self.kind.is_some(),
                has_version: self.version.is_some(),
                offset: self.offset as u16,
                len: self.bytes.len() as u8,
                mask: std::array::from_fn(|index| byte(index).0),
            },
            sight: Sight {
                kind: self.kind.unwrap_or(0),
                version: self.version.unwrap_or(0),
                bytes: std::array::from_fn(|index| byte(index).0 & byte(index).1),
            },
            rank,
            channel,
        }
    }
}

/// From few values, so that rules often share a view, overlap and match.
fn any_rule() -> impl Strategy<Value = Plain> {
    let direction = option::weighted(0.3, select(Direction::ALL));
    let header = uniform2(option::weighted(0.7, 0..3u8));
    let bytes = (
        select(&[0, 1, 1, 2, MAX_PATTERN][..]),
        select(&[0x01, 0xff][..]),
        uniform8(0..3u8),
    );
    (direction, header, 0..2usize, bytes).prop_map(|(direction, [kind, version], offset, bytes)| {
        let (len, mask, values) = bytes;
        Plain {
            direction,
            kind,
            version,
            offset,
            bytes: values[..len].iter().map(|value| (mask, *value)).collect(),
        }
    })
}

#[test]
fn an_id_is_big_endian_and_stays_in_its_field() {
    let field = IdField {
        request_offset: 1,
        reply_offset: 2,
        len: 3,
    };
    let mut request = [9; 5];
    assert_eq!(field.write(&mut request, 0xff01_0203), Some(()));
    assert_eq!(request, [9, 1, 2, 3, 9]);
    assert_eq!(field.read(&request), Some(0x02_0309));
    assert_eq!(field.write(&mut request[..3], 0), None);
    assert_eq!((field.read(&request[..4]), request[1]), (None, 1));

    let greatest = [1, 2, 3, 4].map(|len| IdField { len, ..field }.max());
    assert_eq!(greatest, [0xff, 0xffff, 0xff_ffff, u32::MAX]);
    let far = IdField {
        reply_offset: u16::MAX,
        ..field
    };
    assert_eq!(far.read(&request), None);
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn the_first_rule_that_matches_gives_the_channel(
        rules in vec((any_rule(), 0..256u16), 0..60),
        messages in vec((select(Direction::ALL), 0..3u8, 0..3u8, vec(0..3u8, 0..11)), 20),
    ) {
        let compiled = (0..).zip(&rules).map(|(rank, (it, channel))| it.compile(rank, *channel));
        let classifier = Classifier::new(compiled.map(|rule| (rule, 99)).collect::<Vec<_>>());
        prop_assert_eq!(classifier.rules().count(), rules.len());
        for (direction, kind, version, data) in messages {
            let header = Header { len: data.len() as u16, version, kind };
            let first = rules.iter().find(|(rule, _)| rule.matches(direction, header, &data));
            let expected = first.map_or(0, |(_, channel)| *channel);
            prop_assert_eq!(classifier.channel(direction, header, &data), expected);
        }
    }
}
