// SPDX-License-Identifier: GPL-2.0 OR MIT

//! The services of both ends, and what the agent has yet to hear of ours.

use core::ops::DerefMut;

use crate::{Error, Name, Service};

/// What each end offers on one channel. Start with its `default()`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Listing {
    own: Option<Service>,
    peer: Option<Service>,
    /// The agent may know of a service here that is gone.
    must_withdraw: bool,
    /// It has not heard of `own`.
    must_announce: bool,
    /// The firmware has been told that the agent's end of the reliable lane has opened.
    is_greeted: bool,
}

pub(crate) struct Directory<D> {
    /// By channel. There are none if the firmware has no use for services.
    listings: D,
    /// Some listing may have something to tell.
    has_news: bool,
    /// The agent has had the whole directory in this session.
    is_known: bool,
    /// It has changed since then.
    has_changed: bool,
}

impl<D: DerefMut<Target = [Listing]>> Directory<D> {
    pub fn new(listings: D) -> Self {
        Self {
            listings,
            has_news: true,
            is_known: false,
            has_changed: false,
        }
    }

    pub fn own(&self, channel: u16) -> Option<&Service> {
        self.listings.get(usize::from(channel))?.own.as_ref()
    }

    pub fn peer(&self, channel: u16) -> Option<&Service> {
        self.listings.get(usize::from(channel))?.peer.as_ref()
    }

    pub fn find_peer(&self, name: &Name) -> Option<u16> {
        let has_name = |it: &Listing| it.peer.is_some_and(|peer| peer.name == *name);
        Some(self.listings.iter().position(has_name)? as u16)
    }

    pub fn set_peer(&mut self, channel: u16, service: Option<Service>) {
        if let Some(listing) = self.listings.get_mut(usize::from(channel)) {
            listing.peer = service;
        }
    }

    /// Returns true the first time in a session, and the first after [`Self::forget_greeting`].
    pub fn greet(&mut self, channel: u16) -> bool {
        let listing = self.listings.get_mut(usize::from(channel));
        listing.is_some_and(|it| !core::mem::replace(&mut it.is_greeted, true))
    }

    pub fn forget_greeting(&mut self, channel: u16) {
        if let Some(listing) = self.listings.get_mut(usize::from(channel)) {
            listing.is_greeted = false;
        }
    }

    /// Fails if there is no listing for the channel, or if another channel has the name.
    pub fn set_own(&mut self, channel: u16, service: Option<Service>) -> Result<(), Error> {
        let name = service.map(|it| it.name);
        let has_name = |it: &Listing| it.own.is_some_and(|own| Some(own.name) == name);
        let holder = self.listings.iter().position(has_name);
        let listing = self.listings.get_mut(usize::from(channel));
        let listing = listing.filter(|_| holder.is_none_or(|it| it == usize::from(channel)));
        let listing = listing.ok_or(Error::Invalid)?;

        listing.must_withdraw |= listing.own.is_some() && holder.is_none();
        listing.must_announce = service.is_some();
        listing.own = service;
        (self.has_news, self.has_changed) = (true, self.is_known);
        Ok(())
    }

    /// Forgets the agent's services, and that it has heard of ours.
    pub fn end_session(&mut self) {
        for listing in self.listings.iter_mut() {
            (listing.peer, listing.is_greeted) = (None, false);
            (listing.must_withdraw, listing.must_announce) = (false, listing.own.is_some());
        }
        (self.has_news, self.is_known, self.has_changed) = (true, false, false);
    }

    pub fn has_news(&self) -> bool {
        self.has_news
    }

    /// Tells, once, that the news is a change to a directory that the agent has.
    pub fn take_change(&mut self) -> bool {
        core::mem::take(&mut self.has_changed)
    }

    /// Gives `announce` the news for as long as it returns true. Withdrawals go first, since the
    /// agent ignores a name that it still has on another channel.
    pub fn tell(&mut self, mut announce: impl FnMut(u16, Option<Service>) -> bool) {
        for (channel, listing) in self.listings.iter_mut().enumerate() {
            if listing.must_withdraw && !announce(channel as u16, None) {
                return;
            }
            listing.must_withdraw = false;
        }
        for (channel, listing) in self.listings.iter_mut().enumerate() {
            if listing.must_announce && !announce(channel as u16, listing.own) {
                return;
            }
            listing.must_announce = false;
        }
        (self.has_news, self.is_known) = (false, true);
    }
}
