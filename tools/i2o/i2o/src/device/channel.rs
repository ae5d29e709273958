// SPDX-License-Identifier: GPL-2.0 OR MIT

//! An open file's channel, and what became of the messages that it sent.

use crate::Class;
use i2o_proto::abi;
use std::ops::Range;

/// The channel of a [`Device`](crate::Device), and what became of the messages sent through it.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// The channel that the device is bound to.
    pub number: u16,
    /// The BP's end is open.
    pub peer_open: bool,
    /// The longest message that the BP takes in the device's class; 0 while its end is closed.
    pub peer_max_message: usize,
    /// The latest epoch that ended with messages of this device unconfirmed.
    pub lost_epoch: Option<u32>,
    /// How many epochs have ended so.
    pub losses: u32,
    deliveries: [Delivery; 3],
}

/// What became of the messages of one class, which are numbered from 0 as they are sent.
///
/// They are counted only if the module was loaded with `extended=1`.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Delivery {
    /// How many have been sent, which is also the number of the next.
    pub sent: u64,
    /// Those that the BP has yet to confirm.
    pub pending: Range<u64>,
    /// Those that [`Channel::lost_epoch`] left unconfirmed. The BP may or may not have taken them,
    /// and they are not sent again.
    pub lost: Range<u64>,
}

impl Channel {
    pub(super) fn new(raw: &abi::i2o_channel) -> Self {
        let delivery = |index: usize| {
            let (sent, first) = (raw.sent[index], raw.lost_first[index]);
            Delivery {
                sent,
                pending: sent.saturating_sub(raw.pending[index].into())..sent,
                lost: first..first.saturating_add(raw.lost[index].into()),
            }
        };
        Self {
            number: raw.channel as u16,
            peer_open: raw.flags & abi::I2O_CHANNEL_PEER_OPEN != 0,
            peer_max_message: raw.peer_max_message as usize,
            lost_epoch: (raw.lost_epoch != 0).then_some(raw.lost_epoch),
            losses: raw.losses,
            deliveries: std::array::from_fn(delivery),
        }
    }

    /// What became of the messages of one class.
    pub fn delivery(&self, class: Class) -> Delivery {
        let index = abi::Class::from_raw(class.raw()).map(abi::Class::index);
        let found = index.and_then(|index| self.deliveries.get(index));
        found.cloned().unwrap_or_default()
    }

    /// Whether every message that had been sent by the time of `earlier` has ceased to be pending,
    /// with no loss since.
    pub(crate) fn confirms(&self, earlier: &Self) -> bool {
        let mut pairs = self.deliveries.iter().zip(&earlier.deliveries);
        self.losses == earlier.losses && pairs.all(|(now, then)| now.pending.start >= then.sent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn channel(sent: u64, pending: u32, losses: u32) -> Channel {
        Channel::new(&abi::i2o_channel {
            losses,
            sent: [1, sent, 0],
            pending: [0, pending, 0],
            lost_first: [0, 2, 0],
            lost: [0, 3, 0],
            ..Default::default()
        })
    }

    #[test]
    fn counts_become_ranges_of_numbers() {
        let channel = channel(9, 2, 0);
        let Delivery { pending, lost, .. } = channel.delivery(Class::RELIABLE);
        assert_eq!((pending, lost, channel.lost_epoch), (7..9, 2..5, None));
        assert_eq!(channel.delivery(Class::URGENT).sent, 1);
        assert_eq!(channel.delivery(Class::from_raw(0)), Delivery::default());
    }

    #[test]
    fn later_messages_hold_up_no_confirmation_and_a_loss_is_none() {
        let earlier = channel(9, 2, 1);
        assert!(!channel(20, 12, 1).confirms(&earlier));
        assert!(channel(20, 11, 1).confirms(&earlier));
        assert!(!channel(9, 0, 2).confirms(&earlier));
    }
}
