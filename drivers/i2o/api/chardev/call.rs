// SPDX-License-Identifier: GPL-2.0

//! Calls, on the node of a service.

use super::{
    argument::{
        check_reserved,
        load,
        store,
        Room, //
    },
    batch::Batch,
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
use core::mem::offset_of;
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

/// The flags of an ioctl that gives the program bytes.
const RECEIVE_FLAGS: u32 = I2O_BATCH_DONTWAIT | I2O_BATCH_TRUNCATE;

/// A `struct i2o_call` whose own fields have been checked.
struct Argument {
    call: i2o_call,
    address: UserPtr,
    may_truncate: bool,
}

impl Argument {
    fn load(address: UserPtr, known_flags: u32) -> LinkResult<Self> {
        let call: i2o_call = load(address)?;
        check_reserved(&call.reserved)?;
        if call.flags & !known_flags != 0 {
            return Err(LinkError::Invalid(c"unknown flags"));
        }
        Ok(Self {
            call,
            address,
            may_truncate: call.flags & I2O_BATCH_TRUNCATE != 0,
        })
    }

    /// Those of an ioctl that has no other argument.
    fn terms(&self, file: &File) -> Terms {
        let may_wait = may_wait(file) && self.call.flags & I2O_BATCH_DONTWAIT == 0;
        Terms::new(may_wait, self.call.timeout_ms)
    }

    /// The message that it gives to be sent.
    fn source(&self) -> i2o_msg {
        i2o_msg {
            data: self.call.data,
            len: self.call.len,
            ..Default::default()
        }
    }

    fn room(&self) -> Room {
        Room {
            answer: self.address,
            data: self.call.data,
            capacity: self.call.capacity,
            may_truncate: self.may_truncate,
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
        self.room()
            .fill(&answer, request.data)
            .map(|()| Fate::Consumed)
    }

    fn fault_in(&mut self, len: usize) -> Result {
        self.room().fault_in::<i2o_call>(len)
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

    fn start(&self, terms: &Terms, argument: &Argument) -> LinkResult<u32> {
        let envelope = self.call_envelope(argument, Purpose::Calling)?;
        Caller(&self.endpoint).start(
            terms,
            envelope,
            argument.call.cookie,
            &mut argument.source(),
        )
    }

    pub(super) fn start_call(&self, file: &File, address: UserPtr) -> LinkResult<usize> {
        let argument = Argument::load(address, I2O_BATCH_DONTWAIT)?;
        Ok(self.start(&argument.terms(file), &argument)? as usize)
    }

    pub(super) fn start_calls(&self, file: &File, address: UserPtr) -> LinkResult<usize> {
        self.require(Purpose::Calling, true)?;
        let batch = Batch::load::<i2o_call>(file, address, I2O_BATCH_DONTWAIT)?;
        let started = batch.run(0, batch.terms, |terms, address| {
            let argument = Argument::load(address, I2O_BATCH_DONTWAIT)?;
            let id_field = address.wrapping_byte_add(offset_of!(i2o_call, id));
            // A call that has started cannot fail, so this finds out whether its ID can be told.
            store(id_field, &0u32)?;
            let id = self.start(&terms.for_call(argument.call.timeout_ms), &argument)?;
            let _ = store(id_field, &id);
            Ok(())
        })?;
        if started < batch.count {
            Sender(&self.endpoint).end_batch();
        }
        Ok(started)
    }

    fn finish_call(&self, terms: &Terms, argument: &Argument) -> LinkResult {
        let id = Some(argument.call.id).filter(|id| *id != 0);
        Caller(&self.endpoint).finish(terms, id, |end, reply| {
            argument.room().fill(&end.describe(argument.call), reply)
        })
    }

    pub(super) fn take_result(&self, file: &File, address: UserPtr) -> LinkResult {
        let argument = Argument::load(address, RECEIVE_FLAGS)?;
        self.finish_call(&argument.terms(file), &argument)
    }

    pub(super) fn take_results(&self, file: &File, address: UserPtr) -> LinkResult<usize> {
        self.require(Purpose::Calling, false)?;
        let batch = Batch::load::<i2o_call>(file, address, RECEIVE_FLAGS)?;
        batch.run(0, Terms::IMMEDIATE, |terms, address| {
            let mut argument = Argument::load(address, RECEIVE_FLAGS)?;
            argument.may_truncate |= batch.flags & I2O_BATCH_TRUNCATE != 0;
            self.finish_call(terms, &argument)
        })
    }

    pub(super) fn accept(&self, file: &File, address: UserPtr) -> LinkResult {
        let mut argument = Argument::load(address, RECEIVE_FLAGS)?;
        self.require(Purpose::Serving, false)?;
        self.receive(&argument.terms(file), Filter::Requests, &mut argument)
            .map(drop)
    }

    pub(super) fn reply(&self, file: &File, address: UserPtr) -> LinkResult {
        // It takes back what an accept has filled in.
        let argument = Argument::load(address, RECEIVE_FLAGS)?;
        let i2o_call {
            id, epoch, status, ..
        } = argument.call;
        let envelope = self
            .call_envelope(&argument, Purpose::Serving)?
            .into_reply(id, epoch, status);
        Sender(&self.endpoint).send(&argument.terms(file), envelope, &mut argument.source())
    }
}
