// SPDX-License-Identifier: GPL-2.0

//! Channels as their users see them. Without the extension there is only channel 0.

use super::{
    Call,
    Endpoint,
    Link,
    LinkError,
    LinkResult, //
};
use crate::proto::{
    abi::{
        i2o_channel,
        Class,
        I2O_CHANNEL_PEER_OPEN, //
    },
    extended::{
        LaneId,
        CHANNELS, //
    }, //
};

/// The netlink spec describes each field.
#[derive(Default)]
pub(crate) struct ChannelStatus {
    pub(crate) channel: u16,
    pub(crate) is_open: bool,
    /// `None` while the BP's end is closed.
    pub(crate) peer_max: Option<u32>,
    pub(crate) is_held: bool,
    pub(crate) is_claimed: bool,
    pub(crate) receivers: u32,
    pub(crate) rx_queued: u32,
    pub(crate) tx_unconfirmed: u32,
}

impl ChannelStatus {
    pub(crate) fn is_in_use(&self) -> bool {
        self.is_open || self.peer_max.is_some() || self.rx_queued > 0 || self.tx_unconfirmed > 0
    }
}

pub(super) const NO_CONFIRMATION: LinkError =
    LinkError::Invalid(c"only an extended link confirms messages");

impl Link {
    /// How many channels there are.
    pub(crate) fn channels(&self) -> u16 {
        self.extended().map_or(1, |_| CHANNELS)
    }

    pub(crate) fn parse_channel(&self, raw: u32) -> LinkResult<u16> {
        let channel = u16::try_from(raw).ok().filter(|it| *it < self.channels());
        channel.ok_or(LinkError::Invalid(c"there is no such channel"))
    }

    /// What the BP takes on channel 0 of a classic link.
    pub(super) fn classic_peer_max(&self) -> Option<u32> {
        let max_len = self.config().format.max_len.into();
        self.sender.lock().accepting.then_some(max_len)
    }

    pub(crate) fn channel_status(&self, channel: u16) -> ChannelStatus {
        if let Some(extended) = self.extended() {
            return extended.channel_status(channel);
        }
        let peer_max = self.classic_peer_max();
        let staging = self.staging.lock();
        ChannelStatus {
            is_open: true,
            peer_max,
            is_claimed: staging.claimed,
            receivers: staging.receivers,
            rx_queued: staging.queued(),
            ..Default::default()
        }
    }

    /// Keeps a channel open without a receiver, or ends that.
    pub(crate) fn hold_channel(&self, channel: u16, is_held: bool) -> LinkResult {
        self.present()?;
        self.extended()
            .map_or(Ok(()), |extended| extended.hold(channel, is_held))
    }
}

impl Endpoint {
    /// Moves it to another channel.
    pub(crate) fn bind(&self, channel: u32) -> LinkResult {
        let channel = self.link.parse_channel(channel)?;
        match self.link.extended() {
            Some(extended) if channel != self.channel() => extended.bind(self, channel),
            _ => Ok(()),
        }
    }

    /// Waits until the BP has taken all that it has sent.
    pub(crate) fn sync(&self, call: &Call) -> LinkResult {
        self.link.present()?;
        let extended = self.link.extended().ok_or(NO_CONFIRMATION)?;
        extended.sync(self, call)
    }

    /// Tells whether a sync that failed rather than wait is worth another try.
    pub(crate) fn poll_sync(&self) -> bool {
        let extended = self.link.extended().filter(|_| self.has_ledger());
        extended.is_some_and(|extended| extended.has_sync_result(self))
    }

    /// The answer to `I2O_IOC_GET_CHANNEL` for a caller whose class is `class`.
    pub(crate) fn describe_channel(&self, class: Class) -> i2o_channel {
        let channel = self.channel();
        let (peer_max, account) = match self.link.extended() {
            Some(extended) => extended.account(self, LaneId { channel, class }),
            None => (self.link.classic_peer_max(), i2o_channel::default()),
        };
        i2o_channel {
            channel: channel.into(),
            flags: peer_max.map_or(0, |_| I2O_CHANNEL_PEER_OPEN),
            peer_max_message: peer_max.unwrap_or(0),
            ..account
        }
    }
}
