// SPDX-License-Identifier: GPL-2.0

//! Calling the BP: sends a request, and gives its caller the one result.

use super::{
    calls::{
        End,
        MAX_ID, //
    },
    endpoint::Endpoint,
    error::{
        LinkError,
        LinkResult, //
    },
    inbox::{
        Inbox,
        Role, //
    },
    message::Envelope,
    sender::{
        Sender,
        Source, //
    },
    slab::{
        Key,
        Slab, //
    },
    terms::Terms, //
};
use crate::{
    proto::{
        abi::Counter,
        service::Tag, //
    },
    sys::{
        bytes::{
            Bytes,
            Effort, //
        },
        sync::SpinLock, //
    }, //
};

/// The operations of an endpoint in [`Role::Caller`].
#[derive(Clone, Copy)]
pub(crate) struct Caller<'a>(pub(crate) &'a Endpoint);

impl<'a> Caller<'a> {
    fn place(self) -> LinkResult<(&'a SpinLock<Inbox>, Key)> {
        let channel = self.0.parts().channels.get(self.0.channel());
        let key = self.0.member().filter(|_| self.0.role == Role::Caller);
        channel
            .map(|it| &it.inbox)
            .zip(key)
            .ok_or(LinkError::WrongMode)
    }

    /// Starts a call with the deadline of `terms`, and gives its ID. If it fails, nothing was sent.
    ///
    /// # Errors
    ///
    /// [`LinkError::TooManyCalls`], `WrongMode`, and those of [`Sender::send`].
    pub(crate) fn start(
        self,
        terms: &Terms,
        envelope: Envelope,
        cookie: u64,
        source: &mut impl Source,
    ) -> LinkResult<u32> {
        let ((inbox, client), context) = (self.place()?, self.0.context());
        self.0.check_open()?;
        // Adding the call checks this too, but only after its buffer has been allocated.
        if !inbox.lock().calls.admits(context, client) {
            return Err(LinkError::TooManyCalls);
        }
        let field = context.directory.id_field(self.0.channel());
        let mask = field.map_or(MAX_ID, |it| it.max());
        let buffer = Bytes::zeroed(context.frame_len() as usize, Effort::Full)?;
        let (key, id) =
            Slab::lock_with_room(inbox, |it: &mut Inbox| &mut it.calls.all, Effort::Full)?
                .calls
                .add(context, client, mask, cookie, buffer)?;

        let tag = Some(Tag::request(id));
        if let Err(error) = Sender(self.0).send(terms, Envelope { tag, ..envelope }, source) {
            inbox.lock().calls.remove(context, key);
            return Err(error);
        }
        context.counters.count(Counter::Calls);
        let deadline = terms.call_deadline.map(|it| context.since_birth(it));
        inbox.lock().calls.start(key, deadline);
        deadline.inspect(|it| self.0.parts().channels.call_timer.ring_by(context, *it));
        Ok(id)
    }

    /// Shows `deliver` the result of the call `id`, or of any, with the reply. The result is kept
    /// if that fails. Nobody waits for `deliver`.
    ///
    /// # Errors
    ///
    /// [`LinkError::NoSuchCall`], `Empty`, `Gone` or `WrongMode`; those of a sleep; and those of
    /// `deliver`.
    pub(crate) fn finish<T>(
        self,
        terms: &Terms,
        id: Option<u32>,
        deliver: impl FnOnce(&End, &[u8]) -> LinkResult<T>,
    ) -> LinkResult<T> {
        let (inbox, client) = self.place()?;
        let mut has_flushed = false;
        let (key, end, buffer) = loop {
            let mut guard = inbox.lock();
            if let Some(result) = guard.calls.lend(client, id)? {
                break result;
            }
            self.0.check_open()?;
            if !core::mem::replace(&mut has_flushed, true) {
                drop(guard);
                self.0.end_burst();
                continue;
            }
            let bell = self.0.bell.as_ref().filter(|_| terms.may_wait);
            bell.ok_or(LinkError::Empty)?
                .queue
                .wait(guard, terms.time_left()?);
        };
        let result = deliver(&end, buffer.get(..end.len as usize).unwrap_or_default());
        match result {
            Ok(_) => inbox.lock().calls.remove(self.0.context(), key),
            Err(_) => inbox.lock().calls.take_back(key, buffer),
        };
        result
    }

    /// Ends a call, unless it has ended. Its result must still be taken.
    pub(crate) fn cancel(self, id: u32) -> LinkResult {
        let (inbox, client) = self.place()?;
        inbox.lock().calls.cancel(self.0.context(), client, id)
    }

    /// Tells whether a result waits. Its bell rings when one does.
    pub(crate) fn has_result(self) -> bool {
        let place = self.place();
        let has_result =
            place.is_ok_and(|(inbox, client)| inbox.lock().calls.first_ended(client).is_some());
        if !has_result {
            self.0.end_burst();
        }
        has_result
    }

    /// Tells whether it is at its limit. Its bell rings when that ends.
    pub(crate) fn is_at_limit(self) -> bool {
        self.place()
            .is_ok_and(|(inbox, client)| inbox.lock().calls.is_at_limit(client))
    }
}
