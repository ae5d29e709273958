// SPDX-License-Identifier: GPL-2.0

//! Calls, on the node of a service.

use super::{
    argument::{
        check_reserved,
        load,
        pointer,
        store, //
    },
    may_wait,
    Destination,
    OpenFile,
    Purpose, //
};
use crate::{
    link::{
        Caller,
        End,
        Envelope,
        Fate,
        Filter,
        LinkError,
        LinkResult,
        Message,
        Sender,
        Terms, //
    },
    proto::abi::{
        i2o_call,
        i2o_msg,
        Outcome,
        I2O_BATCH_DONTWAIT,
        I2O_BATCH_TRUNCATE, //
    },
    sys::user, //
};
use kernel::{
    fs::File,
    iov::{
        IovIterDest,
        IovIterSource, //
    },
    prelude::*,
    time::Msecs,
    uaccess::UserPtr, //
};

/// The deadline of a call that `write` starts.
const WRITE_TIMEOUT: Msecs = 10_000;

/// A `struct i2o_call` whose own fields have been checked.
struct Argument {
    call: i2o_call,
    address: UserPtr,
    terms: Terms,
}

impl Argument {
    fn load(file: &File, address: UserPtr, known_flags: u32) -> LinkResult<Self> {
        let call: i2o_call = load(address)?;
        check_reserved(&call.reserved)?;
        if call.flags & !known_flags != 0 {
            return Err(LinkError::Invalid(c"unknown flags"));
        }
        let may_wait = may_wait(file) && call.flags & I2O_BATCH_DONTWAIT == 0;
        Ok(Self {
            call,
            address,
            terms: Terms::new(may_wait, call.timeout_ms),
        })
    }

    /// The message that it gives to be sent.
    fn source(&self) -> i2o_msg {
        i2o_msg {
            data: self.call.data,
            len: self.call.len,
            ..Default::default()
        }
    }

    /// The part of `len` bytes that it takes, unless they are too many.
    fn room_for(&self, len: usize) -> Option<usize> {
        let part = len.min(self.call.capacity as usize);
        (part == len || self.call.flags & I2O_BATCH_TRUNCATE != 0).then_some(part)
    }

    /// Copies out `answer`, and then its `data` if that fits.
    fn fill(&self, answer: i2o_call, data: &[u8]) -> LinkResult {
        store(self.address, &answer)?;
        let part = self.room_for(data.len()).and_then(|len| data.get(..len));
        match part.ok_or(LinkError::BufferTooShort)? {
            [] => Ok(()),
            part => Ok(store(pointer(self.call.data)?, part)?),
        }
    }
}

impl Destination for Argument {
    fn put(&mut self, request: &Message<'_>) -> LinkResult<Fate> {
        let answer = i2o_call {
            len: request.label.len,
            id: request.call_id(),
            epoch: request.epoch,
            msg_class: request.label.lane.class as u8,
            status: 0,
            ..self.call
        };
        self.fill(answer, request.data).map(|()| Fate::Consumed)
    }

    fn fault_in(&mut self, len: usize) -> Result {
        user::fault_in_writable(self.address, size_of::<i2o_call>())?;
        match self.room_for(len) {
            None | Some(0) => Ok(()),
            Some(part) => user::fault_in_writable(pointer(self.call.data)?, part),
        }
    }
}

/// What `read` says of a call that has no reply to give.
fn failure(end: &End) -> Option<Error> {
    match end.outcome {
        Outcome::Replied => (end.status != 0).then_some(EREMOTEIO),
        Outcome::TimedOut => Some(ETIMEDOUT),
        Outcome::Cancelled => Some(ECANCELED),
        Outcome::NotSent => Some(ENETDOWN),
        Outcome::Unknown => Some(ECONNRESET),
    }
}

impl OpenFile {
    fn call_envelope(&self, argument: &Argument, purpose: Purpose) -> LinkResult<Envelope> {
        self.require(purpose, true)?;
        let class = Envelope::parse_class(argument.call.msg_class.into())?;
        Ok(Envelope {
            class: class.or(Some(self.class())),
            ..Default::default()
        })
    }

    pub(super) fn write_request(
        &self,
        may_wait: bool,
        envelope: Envelope,
        from: &mut IovIterSource<'_>,
    ) -> LinkResult {
        match Caller(&self.endpoint).start(&Terms::new(may_wait, WRITE_TIMEOUT), envelope, 0, from)
        {
            // The deadline is not the program's, so it may start anew.
            Err(LinkError::Interrupted) => Err(LinkError::Restart),
            result => result.map(drop),
        }
    }

    pub(super) fn read_reply(&self, terms: &Terms, to: &mut IovIterDest<'_>) -> LinkResult<usize> {
        Caller(&self.endpoint).finish(terms, None, |end, reply| match failure(end) {
            Some(error) => Ok(Err(error.into())),
            None if reply.len() > to.len() => Err(LinkError::BufferTooShort),
            None => Ok(Ok(user::put(to, reply).map(|()| reply.len())?)),
        })?
    }

    pub(super) fn start_call(&self, file: &File, address: UserPtr) -> LinkResult<usize> {
        let argument = Argument::load(file, address, I2O_BATCH_DONTWAIT)?;
        let envelope = self.call_envelope(&argument, Purpose::Calling)?;
        let id = Caller(&self.endpoint).start(
            &argument.terms,
            envelope,
            argument.call.cookie,
            &mut argument.source(),
        )?;
        Ok(id as usize)
    }

    pub(super) fn take_result(&self, file: &File, address: UserPtr) -> LinkResult {
        let argument = Argument::load(file, address, I2O_BATCH_DONTWAIT | I2O_BATCH_TRUNCATE)?;
        let id = Some(argument.call.id).filter(|id| *id != 0);
        Caller(&self.endpoint).finish(&argument.terms, id, |end, reply| {
            argument.fill(end.describe(argument.call), reply)
        })
    }

    pub(super) fn accept(&self, file: &File, address: UserPtr) -> LinkResult {
        let mut argument = Argument::load(file, address, I2O_BATCH_DONTWAIT | I2O_BATCH_TRUNCATE)?;
        self.require(Purpose::Serving, false)?;
        let terms = argument.terms;
        self.receive(&terms, Filter::Requests, &mut argument)
            .map(drop)
    }

    pub(super) fn reply(&self, file: &File, address: UserPtr) -> LinkResult {
        // It takes back what an accept has filled in.
        let argument = Argument::load(file, address, I2O_BATCH_DONTWAIT | I2O_BATCH_TRUNCATE)?;
        let i2o_call {
            id, epoch, status, ..
        } = argument.call;
        let envelope = self
            .call_envelope(&argument, Purpose::Serving)?
            .into_reply(id, epoch, status);
        Sender(&self.endpoint).send(&argument.terms, envelope, &mut argument.source())
    }
}
