// SPDX-License-Identifier: GPL-2.0 OR MIT

use crate::seeded;
use i2o_proto::abi::Class;
use i2o_proto::backlog::{Backlog, Queued};
use proptest::prelude::*;

/// Sorts as a backlog must.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
struct Item {
    resets: u32,
    class: Class,
    arrival: usize,
}

impl Queued for Item {
    fn class(&self) -> Class {
        self.class
    }

    /// Wraps early on.
    fn epoch(&self) -> u32 {
        self.resets.wrapping_sub(2)
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn acts_like_a_sorted_list(room in 1usize..6, steps in prop::collection::vec(0usize..7, 0..200)) {
        let mut backlog = Backlog::new([(); 3].map(|()| vec![None; room]));
        let mut model: Vec<Item> = Vec::new();
        let mut resets = 0;
        for (arrival, step) in steps.into_iter().enumerate() {
            match step {
                0..3 => {
                    let item = Item { resets, class: Class::ALL[step], arrival };
                    let fits = model.iter().filter(|other| other.class == item.class).count() < room;
                    prop_assert_eq!(backlog.push(item), if fits { Ok(()) } else { Err(item) });
                    model.extend(fits.then_some(item));
                    model.sort();
                }
                3 => resets += 1,
                _ => {
                    let class = Class::ALL[step - 4];
                    let oldest = model.iter().position(|item| item.class == class);
                    prop_assert_eq!(backlog.pop(class), oldest.map(|index| model.remove(index)));
                }
            }
            let odd = |item: &Item| item.arrival % 2 == 1;
            prop_assert_eq!(backlog.len(), model.len());
            prop_assert_eq!(backlog.first(|_| true), model.first());
            prop_assert_eq!(backlog.first(odd), model.iter().find(|item| odd(item)));
        }
    }
}
