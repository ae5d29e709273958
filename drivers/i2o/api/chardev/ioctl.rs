// SPDX-License-Identifier: GPL-2.0

//! The ioctls of `<linux/i2o_agent.h>`.

use super::{
    argument::{
        check_reserved,
        load,
        pointer,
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
        Entry,
        Envelope,
        Fate,
        Filter,
        LinkError,
        LinkResult,
        Message,
        Receiver,
        Sender,
        Terms,
        BUNDLE, //
    },
    proto::abi::{
        i2o_batch,
        i2o_boot,
        i2o_call,
        i2o_channel,
        i2o_counters,
        i2o_info,
        i2o_msg,
        i2o_service,
        Class,
        Counter,
        Ioctl,
        I2O_BATCH_DONTWAIT,
        I2O_BATCH_PEEK,
        I2O_BATCH_TRUNCATE,
        I2O_IOC_CODE,
        I2O_MSG_TRUNCATED, //
    },
    sys::task, //
};
use kernel::{
    bindings::FIONREAD,
    fs::{
        file::flags,
        File, //
    },
    ioctl::{
        _IOR,
        _IOW,
        _IOWR, //
    },
    prelude::*,
    sync::atomic::Relaxed,
    uaccess::UserSlice, //
};

const GET_INFO: u32 = _IOR::<i2o_info>(I2O_IOC_CODE, Ioctl::GetInfo as u32);
const GET_COUNTERS: u32 = _IOW::<i2o_counters>(I2O_IOC_CODE, Ioctl::GetCounters as u32);
const SET_CLASS: u32 = _IOW::<u32>(I2O_IOC_CODE, Ioctl::SetClass as u32);
const CLAIM: u32 = _IOW::<u32>(I2O_IOC_CODE, Ioctl::Claim as u32);
const SEND: u32 = _IOW::<i2o_batch>(I2O_IOC_CODE, Ioctl::Send as u32);
const RECV: u32 = _IOW::<i2o_batch>(I2O_IOC_CODE, Ioctl::Recv as u32);
const BIND: u32 = _IOW::<u32>(I2O_IOC_CODE, Ioctl::Bind as u32);
const GET_CHANNEL: u32 = _IOR::<i2o_channel>(I2O_IOC_CODE, Ioctl::GetChannel as u32);
const SYNC: u32 = _IOW::<u32>(I2O_IOC_CODE, Ioctl::Sync as u32);
const CALL: u32 = _IOW::<i2o_call>(I2O_IOC_CODE, Ioctl::Call as u32);
const RESULT: u32 = _IOWR::<i2o_call>(I2O_IOC_CODE, Ioctl::Result as u32);
const CANCEL: u32 = _IOW::<u32>(I2O_IOC_CODE, Ioctl::Cancel as u32);
const ACCEPT: u32 = _IOWR::<i2o_call>(I2O_IOC_CODE, Ioctl::Accept as u32);
const REPLY: u32 = _IOW::<i2o_call>(I2O_IOC_CODE, Ioctl::Reply as u32);
const GET_SERVICE: u32 = _IOR::<i2o_service>(I2O_IOC_CODE, Ioctl::GetService as u32);
const GET_BOOT: u32 = _IOR::<i2o_boot>(I2O_IOC_CODE, Ioctl::GetBoot as u32);
const CALLS: u32 = _IOW::<i2o_batch>(I2O_IOC_CODE, Ioctl::Calls as u32);
const RESULTS: u32 = _IOW::<i2o_batch>(I2O_IOC_CODE, Ioctl::Results as u32);

/// An entry of a batch that is to get a message.
struct Incoming {
    entry: i2o_msg,
    address: UserPtr,
    may_truncate: bool,
    fate: Fate,
}

impl Incoming {
    fn room(&self) -> Room {
        Room {
            answer: self.address,
            data: self.entry.data,
            capacity: self.entry.capacity,
            may_truncate: self.may_truncate,
        }
    }
}

impl Destination for Incoming {
    fn put(&mut self, message: &Message<'_>) -> LinkResult<Fate> {
        let mut answer = i2o_msg {
            data: self.entry.data,
            capacity: self.entry.capacity,
            ..message.describe()
        };
        if self
            .room()
            .part(message.data.len())
            .is_some_and(|it| it < message.data.len())
        {
            answer.flags = I2O_MSG_TRUNCATED;
        }
        self.room().fill(&answer, message.data).map(|()| self.fate)
    }

    fn fault_in(&mut self, len: usize) -> Result {
        self.room().fault_in::<i2o_msg>(len)
    }
}

fn load_entry(address: UserPtr) -> LinkResult<i2o_msg> {
    let entry: i2o_msg = load(address)?;
    check_reserved(&entry.reserved).map(|()| entry)
}

impl OpenFile {
    pub(super) fn dispatch(&self, file: &File, command: u32, arg: UserPtr) -> LinkResult<usize> {
        let (endpoint, context) = (&self.endpoint, self.context());
        // Messages that the driver holds can still be received after the device has gone, and those that
        // were sent can be accounted for.
        if !matches!(
            command,
            RECV | FIONREAD | GET_CHANNEL | RESULT | RESULTS | CANCEL
        ) {
            context.present().and(endpoint.check_access())?;
        }
        match command {
            SEND => return self.send_batch(file, arg),
            RECV => return self.receive_batch(file, arg),
            GET_COUNTERS => return self.get_counters(load(arg)?),
            CALL => return self.start_call(file, arg),
            CALLS => return self.start_calls(file, arg),
            RESULTS => return self.take_results(file, arg),
            RESULT => self.take_result(file, arg)?,
            CANCEL => Caller(endpoint).cancel(load(arg)?)?,
            ACCEPT => self.accept(file, arg)?,
            REPLY => self.reply(file, arg)?,
            GET_INFO => store(arg, &self.info())?,
            GET_BOOT => store(arg, &endpoint.link().status().boot())?,
            GET_SERVICE => {
                let entry = context.directory.entry(endpoint.channel());
                store(
                    arg,
                    &entry
                        .unwrap_or(Entry::vacant(endpoint.channel()))
                        .describe(),
                )?
            }
            FIONREAD => store(arg, &Receiver(endpoint).next_len()?)?,
            GET_CHANNEL => store(arg, &Sender(endpoint).describe(self.class()))?,
            BIND => endpoint.bind(load(arg)?)?,
            SYNC => Sender(endpoint).sync(&Terms::new(may_wait(file), load(arg)?))?,
            SET_CLASS => {
                let class = Envelope::parse_class(load(arg)?)?.unwrap_or(Class::Reliable);
                self.class.store(class as u32, Relaxed);
                endpoint.ring();
            }
            CLAIM => match load::<u32>(arg)? {
                claim @ (0 | 1) => endpoint.set_claim(claim == 1)?,
                _ => return Err(LinkError::Invalid(c"a claim is 0 or 1")),
            },
            _ => return Err(ENOTTY.into()),
        }
        Ok(0)
    }

    fn info(&self) -> i2o_info {
        let link = self.endpoint.link();
        let mut info = link.status().info(self.context(), self.class());
        if self.endpoint.is_confined() {
            info.rx_queued = link.channel_status(self.endpoint.channel()).rx_queued;
        }
        info
    }

    fn get_counters(&self, request: i2o_counters) -> LinkResult<usize> {
        if self.endpoint.is_confined() {
            return Err(LinkError::Confined);
        }
        check_reserved(&request.reserved)?;
        let values = self.context().counters.values();
        let wanted = values.get(..request.count as usize).unwrap_or(&values);
        if !wanted.is_empty() {
            store(pointer(request.values)?, wanted)?;
        }
        Ok(values.len())
    }

    fn envelope(&self, entry: &i2o_msg) -> LinkResult<Envelope> {
        let mut envelope = Envelope::from_abi(entry, self.endpoint.channel())?;
        envelope.class.get_or_insert(self.class());
        Ok(envelope)
    }

    /// Sends what it can of a batch by the shortcut, and tells how many. The last entry is left,
    /// since its send posts the frame.
    fn send_bundles(&self, batch: &Batch) -> usize {
        let mut done = 0;
        while self.context().config().extended && done + 1 < batch.count {
            let mut entries = [i2o_msg::default(); BUNDLE];
            let entries = &mut entries[..BUNDLE.min(batch.count - 1 - done)];
            let bytes = entries.as_mut_bytes();
            let mut reader = UserSlice::new(batch.address(done), bytes.len()).reader();
            if reader.read_slice(bytes).is_err() {
                break;
            }
            let messages = entries.iter().map_while(|entry| {
                check_reserved(&entry.reserved).ok()?;
                Some((self.envelope(entry).ok()?, *entry))
            });
            match Sender(&self.endpoint).send_bundle(messages) {
                0 => break,
                sent => done += sent,
            }
            task::relax();
        }
        done
    }

    fn send_batch(&self, file: &File, arg: UserPtr) -> LinkResult<usize> {
        self.require(Purpose::Messages, true)?;
        let batch = Batch::load::<i2o_msg>(file, arg, I2O_BATCH_DONTWAIT)?;
        let sender = Sender(&self.endpoint);
        let sent = batch.run(self.send_bundles(&batch), batch.terms, |terms, address| {
            let mut entry = load_entry(address)?;
            sender.send(terms, self.envelope(&entry)?, &mut entry)
        })?;
        if sent < batch.count {
            sender.end_batch();
        }
        if sent > 0 && batch.may_wait && file.flags() & flags::O_DSYNC != 0 {
            self.confirm(&batch.terms)?;
        }
        Ok(sent)
    }

    fn receive_batch(&self, file: &File, arg: UserPtr) -> LinkResult<usize> {
        self.require(Purpose::Messages, false)?;
        let known_flags = I2O_BATCH_DONTWAIT | I2O_BATCH_PEEK | I2O_BATCH_TRUNCATE;
        let mut batch = Batch::load::<i2o_msg>(file, arg, known_flags)?;
        let may_truncate = batch.flags & I2O_BATCH_TRUNCATE != 0;
        let fate = match batch.flags & I2O_BATCH_PEEK {
            0 => Fate::Consumed,
            _ => Fate::Kept,
        };
        if fate == Fate::Kept {
            batch.count = batch.count.min(1);
        }

        batch.run(0, Terms::IMMEDIATE, |terms, address| {
            let entry = load_entry(address)?;
            let mut to = Incoming {
                entry,
                address,
                may_truncate,
                fate,
            };
            let len = self.receive(terms, Filter::All, &mut to)?;
            if len > entry.capacity as usize && fate == Fate::Consumed {
                self.context().counters.count(Counter::Truncated);
            }
            Ok(())
        })
    }
}
