// SPDX-License-Identifier: GPL-2.0

//! Sending: several short messages of a batch for one hold of the lock.
//!
//! This is only a shortcut. It stops at the first message that would have to wait or fail, and
//! leaves that to [`Extended::send`].

use super::{
    session::Mode,
    Extended,
    State, //
};
use crate::{
    link::{
        Call,
        Endpoint,
        Envelope,
        Message, //
    },
    proto::{
        abi::{
            Class,
            Counter,
            Direction, //
        },
        extended::{
            Flush,
            Label,
            Refusal, //
        }, //
    }, //
};
use kernel::prelude::*;

/// The most messages in a bundle.
pub(crate) const BUNDLE: usize = 16;

/// Each has at most this part of a frame, so that the frames which they leave are nearly full.
const PART: usize = 8;

impl Extended<'_> {
    /// See [`Endpoint::send_bundle`].
    pub(crate) fn send_bundle<F: FnOnce(&mut [u8]) -> Result>(
        self,
        endpoint: &Endpoint,
        messages: impl Iterator<Item = (Envelope, usize, F)>,
    ) -> usize {
        let size = usize::from(self.link.config().format.max_len);
        let letters = &self.extension.letters;
        let Ok(mut letter) = self.open_ledger(endpoint).and_then(|()| letters.take(size)) else {
            return 0;
        };

        let mut bundle = [None; BUNDLE];
        let mut room = &mut letter[..];
        for (place, (envelope, len, fill)) in bundle.iter_mut().zip(messages) {
            if len > room.len().min(size / PART) || envelope.class == Some(Class::Urgent) {
                break;
            }
            let (data, rest) = room.split_at_mut(len);
            let (Ok(label), Ok(())) = (self.label(endpoint, envelope, len), fill(data)) else {
                break;
            };
            (*place, room) = (Some((label, &*data)), rest);
        }
        let sent = self.pack_all(endpoint, bundle.into_iter().flatten());
        letters.give_back(letter);
        sent
    }

    fn pack_all<'m>(
        self,
        endpoint: &Endpoint,
        bundle: impl Iterator<Item = (Label, &'m [u8])>,
    ) -> usize {
        let state = &mut *self.lock();
        // A call with progress leaves a reset for the next to report.
        let call = Call::IMMEDIATE.after_progress();
        if state.session.mode != Mode::Open || endpoint.check_sendable(&call).is_err() {
            return 0;
        }

        let (link, channel, epoch) = (self.link, endpoint.channel(), self.link.epoch());
        let (mut sent, mut bytes) = (0, 0);
        for (mut label, data) in bundle {
            label.lane.channel = channel;
            if !self.pack_one(state, endpoint, label, data) {
                break;
            }
            state.record(endpoint, label.lane);
            link.witness(Direction::Tx, &Message { label, epoch, data });
            (sent, bytes) = (sent + 1, bytes + label.len);
        }
        let amounts = [(Counter::Posted, sent), (Counter::TxBytes, bytes)];
        link.counters.add(&amounts);
        self.pump(state, Flush::Full);
        sent as usize
    }

    /// Posts the frame first, if that has no room for the message.
    fn pack_one(self, state: &mut State, endpoint: &Endpoint, label: Label, data: &[u8]) -> bool {
        if state.is_lane_reserved(label.lane) || !state.can_record(endpoint, label.lane) {
            return false;
        }
        let mut verdict = state.engine.pack(label, data);
        if verdict == Err(Refusal::Busy) {
            self.pump(state, Flush::All);
            verdict = state.engine.pack(label, data);
        }
        verdict.is_ok()
    }
}
