// SPDX-License-Identifier: GPL-2.0

//! A picture of a link. Taking one makes no bus access, so anyone may ask.

use super::{
    watchdog::Health,
    Link,
    MAX_BATCH, //
};
use crate::proto::{
    abi::{
        i2o_info,
        Class,
        Reason,
        State,
        I2O_FEATURE_EXTENDED,
        I2O_FEATURE_POLLED,
        I2O_FEATURE_QUEUE_POINTERS, //
    },
    extended::MAX_MESSAGE,
    layout::Queues,
    progress::{
        Losses,
        Sample, //
    },
    settings::Settings, //
};

/// The netlink spec describes each field.
pub(crate) struct Status {
    pub(crate) state: State,
    pub(crate) reason: Reason,
    pub(crate) epoch: u32,
    pub(crate) is_extended: bool,
    pub(crate) max_message: u32,
    pub(crate) losses: Losses,
    pub(crate) queues: Option<Queues>,
    pub(crate) sample: Option<Sample>,
    pub(crate) leaked_frames: u32,
    pub(crate) rx_queued: u32,
    pub(crate) rx_memory: Option<u32>,
    pub(crate) claimed: bool,
    pub(crate) tx_waiting: u32,
    pub(crate) doorbell: u32,
    pub(crate) message1: Option<u32>,
    pub(crate) settings: Settings,
    pub(crate) monitor_seq: u32,
}

impl Link {
    pub(crate) fn status(&self) -> Status {
        self.status_with(&self.health.lock())
    }

    pub(super) fn status_with(&self, health: &Health) -> Status {
        let summary = self.extended().map(|extended| extended.summary());
        let is_up = matches!(health.state, State::Up | State::Stalled);
        let is_extended = is_up && summary.as_ref().is_some_and(|it| it.has_session);
        let (rx_queued, claimed, sleepers) = match &summary {
            Some(summary) => (summary.rx_queued, summary.claimed, summary.tx_waiting),
            None => {
                let staging = self.staging.lock();
                (staging.queued(), staging.claimed, 0)
            }
        };
        let (doorbell, message1) = self.gate.lock().latched();
        let tx_waiting = self.sender.lock().waiting.len() + sleepers;
        let monitor_seq = *self.monitor_seq.lock();
        let session = health.session.as_ref();
        Status {
            state: health.state,
            reason: health.reason,
            epoch: self.epoch(),
            is_extended,
            max_message: match is_extended {
                true => MAX_MESSAGE,
                false => self.config().format.max_len.into(),
            },
            losses: health.losses,
            queues: session.and_then(|session| session.queues),
            sample: session.and_then(|session| session.progress.latest()),
            leaked_frames: session.map_or(0, |session| session.progress.leaked()),
            rx_queued,
            rx_memory: summary.map(|it| it.rx_memory),
            claimed,
            tx_waiting,
            doorbell,
            message1,
            settings: self.settings(),
            monitor_seq,
        }
    }

    /// The answer to `I2O_IOC_GET_INFO` for a caller whose class is `class`.
    pub(crate) fn info(&self, class: Class) -> i2o_info {
        let status = self.status();
        let config = self.config();
        let feature = |present, bit| if present { bit } else { 0 };
        i2o_info {
            features: feature(config.queue_registers, I2O_FEATURE_QUEUE_POINTERS)
                | feature(self.is_polled(), I2O_FEATURE_POLLED)
                | feature(status.is_extended, I2O_FEATURE_EXTENDED),
            id: self.id,
            max_message: status.max_message,
            max_batch: MAX_BATCH,
            channels: self.channels().into(),
            state: status.state as u32,
            reason: status.reason as u32,
            epoch: status.epoch,
            tx_lost: status.losses.tx,
            rx_lost: status.losses.rx,
            rx_queued: status.rx_queued,
            rx_limit: config.rx_limit,
            file_class: class as u32,
            ..Default::default()
        }
    }
}
