// SPDX-License-Identifier: GPL-2.0

//! The ioctls of `<linux/i2o_agent.h>`.

use super::{
    may_wait,
    OpenFile, //
};
use crate::{
    link::{
        Call,
        Envelope,
        Fate,
        Filter,
        LinkError,
        LinkResult,
        BUNDLE,
        MAX_BATCH, //
    },
    proto::abi::{
        i2o_batch,
        i2o_channel,
        i2o_counters,
        i2o_info,
        i2o_msg,
        Class,
        Counter,
        Ioctl,
        I2O_BATCH_DONTWAIT,
        I2O_BATCH_PEEK,
        I2O_BATCH_TRUNCATE,
        I2O_IOC_CODE,
        I2O_MSG_TRUNCATED, //
    },
    sys::glue, //
};
use kernel::{
    bindings::FIONREAD,
    fs::File,
    ioctl::{
        _IOR,
        _IOW, //
    },
    prelude::*,
    sync::atomic::Relaxed,
    uaccess::UserSlice, //
};
use zerocopy::Immutable;

const GET_INFO: u32 = _IOR::<i2o_info>(I2O_IOC_CODE, Ioctl::GetInfo as u32);
const GET_COUNTERS: u32 = _IOW::<i2o_counters>(I2O_IOC_CODE, Ioctl::GetCounters as u32);
const SET_CLASS: u32 = _IOW::<u32>(I2O_IOC_CODE, Ioctl::SetClass as u32);
const CLAIM: u32 = _IOW::<u32>(I2O_IOC_CODE, Ioctl::Claim as u32);
const SEND: u32 = _IOW::<i2o_batch>(I2O_IOC_CODE, Ioctl::Send as u32);
const RECV: u32 = _IOW::<i2o_batch>(I2O_IOC_CODE, Ioctl::Recv as u32);
const BIND: u32 = _IOW::<u32>(I2O_IOC_CODE, Ioctl::Bind as u32);
const GET_CHANNEL: u32 = _IOR::<i2o_channel>(I2O_IOC_CODE, Ioctl::GetChannel as u32);
const SYNC: u32 = _IOW::<u32>(I2O_IOC_CODE, Ioctl::Sync as u32);

fn load<T: FromBytes + IntoBytes>(from: UserPtr) -> Result<T> {
    let mut value = T::new_zeroed();
    let bytes = value.as_mut_bytes();
    UserSlice::new(from, bytes.len())
        .reader()
        .read_slice(bytes)?;
    Ok(value)
}

fn store<T: IntoBytes + Immutable + ?Sized>(to: UserPtr, value: &T) -> Result {
    let bytes = value.as_bytes();
    UserSlice::new(to, bytes.len()).writer().write_slice(bytes)
}

/// A 32-bit kernel must not cut an address short, and reach what was never meant.
fn pointer(address: u64) -> Result<UserPtr> {
    usize::try_from(address)
        .map(UserPtr::from_addr)
        .map_err(|_| EFAULT)
}

fn check_reserved<T: IntoBytes + Immutable>(field: &T) -> LinkResult {
    match field.as_bytes().iter().all(|byte| *byte == 0) {
        true => Ok(()),
        false => Err(LinkError::Invalid(c"a reserved field is not zero")),
    }
}

/// Checks an entry of a file with this channel and class, and gives what a send needs.
fn outgoing(
    entry: i2o_msg,
    channel: u16,
    class: Class,
) -> LinkResult<(Envelope, usize, impl FnOnce(&mut [u8]) -> Result)> {
    let mut envelope = Envelope::from_abi(&entry, channel)?;
    envelope.class.get_or_insert(class);
    let fill = move |buffer: &mut [u8]| match buffer.len() {
        0 => Ok(()),
        len => UserSlice::new(pointer(entry.data)?, len)
            .reader()
            .read_slice(buffer),
    };
    Ok((envelope, entry.len as usize, fill))
}

/// A batch whose own fields have been checked.
struct Batch {
    entries: UserPtr,
    count: usize,
    flags: u32,
    call: Call,
}

impl Batch {
    fn load(file: &File, from: UserPtr, known_flags: u32) -> LinkResult<Self> {
        let batch: i2o_batch = load(from)?;
        check_reserved(&batch.reserved)?;
        if batch.flags & !known_flags != 0 || batch.count > MAX_BATCH {
            return Err(LinkError::Invalid(c"unknown flags, or too many messages"));
        }
        let may_wait = may_wait(file) && batch.flags & I2O_BATCH_DONTWAIT == 0;
        Ok(Self {
            entries: pointer(batch.msgs)?,
            count: batch.count as usize,
            flags: batch.flags,
            call: Call::new(may_wait, batch.timeout_ms),
        })
    }

    fn address(&self, index: usize) -> UserPtr {
        self.entries.wrapping_byte_add(index * size_of::<i2o_msg>())
    }

    /// Gives `handle` each entry from `start` on and its address, the batch's first on its terms
    /// and the others on those of `later`. It fails only if that first one does.
    fn run(
        &self,
        start: usize,
        later: Call,
        mut handle: impl FnMut(&Call, i2o_msg, UserPtr) -> LinkResult,
    ) -> LinkResult<usize> {
        let later = later.after_progress();
        for done in start..self.count {
            let call = if done == 0 { self.call } else { later };
            let call = &call.with_more(done + 1 < self.count);
            let address = self.address(done);
            let result = (|| {
                let entry: i2o_msg = load(address)?;
                check_reserved(&entry.reserved)?;
                handle(call, entry, address)
            })();
            match result {
                Ok(()) => glue::i2o_cond_resched(),
                Err(error) if done == 0 => return Err(error),
                Err(_) => return Ok(done),
            }
        }
        Ok(self.count)
    }
}

impl OpenFile {
    pub(super) fn dispatch(&self, file: &File, command: u32, arg: UserPtr) -> LinkResult<usize> {
        let link = self.link();
        // Messages that were staged can still be received after the device has gone, and those that
        // were sent can be accounted for.
        if !matches!(command, RECV | FIONREAD | GET_CHANNEL) {
            link.present()?;
        }
        match command {
            SEND => return self.send_batch(file, arg),
            RECV => return self.receive_batch(file, arg),
            GET_COUNTERS => return self.get_counters(load(arg)?),
            GET_INFO => store(arg, &link.info(self.class()))?,
            FIONREAD => store(arg, &self.endpoint.next_len()?)?,
            GET_CHANNEL => store(arg, &self.endpoint.describe_channel(self.class()))?,
            BIND => self.endpoint.bind(load(arg)?)?,
            SYNC => self.endpoint.sync(&Call::new(may_wait(file), load(arg)?))?,
            SET_CLASS => {
                let class = Envelope::parse_class(load(arg)?)?.unwrap_or(Class::Reliable);
                self.class.store(class as u32, Relaxed);
                link.rouse_pollers();
            }
            CLAIM => match load::<u32>(arg)? {
                claim @ (0 | 1) => self.endpoint.set_claim(claim == 1)?,
                _ => return Err(LinkError::Invalid(c"a claim is 0 or 1")),
            },
            _ => return Err(ENOTTY.into()),
        }
        Ok(0)
    }

    fn get_counters(&self, request: i2o_counters) -> LinkResult<usize> {
        check_reserved(&request.reserved)?;
        let values = self.link().counters();
        let wanted = values.get(..request.count as usize).unwrap_or(&values);
        if !wanted.is_empty() {
            store(pointer(request.values)?, wanted)?;
        }
        Ok(values.len())
    }

    /// Sends what it can of a batch by the shortcut, and tells how many. The last entry is left,
    /// since its send posts the frame.
    fn send_bundles(&self, batch: &Batch) -> usize {
        let (channel, class) = (self.endpoint.channel(), self.class());
        let mut done = 0;
        while self.link().has_extension() && done + 1 < batch.count {
            let mut entries = [i2o_msg::default(); BUNDLE];
            let entries = &mut entries[..BUNDLE.min(batch.count - 1 - done)];
            let bytes = entries.as_mut_bytes();
            let mut reader = UserSlice::new(batch.address(done), bytes.len()).reader();
            if reader.read_slice(bytes).is_err() {
                break;
            }
            let messages = entries.iter().map_while(|entry| {
                check_reserved(&entry.reserved).ok()?;
                outgoing(*entry, channel, class).ok()
            });
            match self.endpoint.send_bundle(messages) {
                0 => break,
                sent => done += sent,
            }
            glue::i2o_cond_resched();
        }
        done
    }

    fn send_batch(&self, file: &File, arg: UserPtr) -> LinkResult<usize> {
        if !self.writes {
            return Err(LinkError::WrongMode);
        }
        let batch = Batch::load(file, arg, I2O_BATCH_DONTWAIT)?;
        let result = batch.run(self.send_bundles(&batch), batch.call, |call, entry, _| {
            let (envelope, len, fill) = outgoing(entry, self.endpoint.channel(), self.class())?;
            self.endpoint.send(call, envelope, len, fill)
        });
        if result.is_ok_and(|sent| sent < batch.count) {
            self.endpoint.end_batch();
        }
        result
    }

    fn receive_batch(&self, file: &File, arg: UserPtr) -> LinkResult<usize> {
        let known_flags = I2O_BATCH_DONTWAIT | I2O_BATCH_PEEK | I2O_BATCH_TRUNCATE;
        let mut batch = Batch::load(file, arg, known_flags)?;
        let may_truncate = batch.flags & I2O_BATCH_TRUNCATE != 0;
        let fate = match batch.flags & I2O_BATCH_PEEK {
            0 => Fate::Consumed,
            _ => Fate::Kept,
        };
        if fate == Fate::Kept {
            batch.count = batch.count.min(1);
        }

        batch.run(0, Call::IMMEDIATE, |call, entry, address| {
            self.endpoint.receive(call, Filter::All, |message| {
                let mut answer = i2o_msg {
                    data: entry.data,
                    capacity: entry.capacity,
                    ..message.describe()
                };
                let whole = message.data;
                let data = whole.get(..entry.capacity as usize).unwrap_or(whole);
                let is_cut = data.len() < whole.len();
                if is_cut && !may_truncate {
                    store(address, &answer)?;
                    return Err(LinkError::BufferTooShort);
                }
                if !data.is_empty() {
                    store(pointer(entry.data)?, data)?;
                }
                answer.flags = if is_cut { I2O_MSG_TRUNCATED } else { 0 };
                store(address, &answer)?;
                if is_cut && fate == Fate::Consumed {
                    self.link().count(Counter::Truncated);
                }
                Ok(fate)
            })
        })
    }
}
