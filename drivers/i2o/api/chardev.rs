// SPDX-License-Identifier: GPL-2.0

//! `/dev/i2oN`.

mod ioctl;

use crate::{
    link::{
        Bell,
        Context,
        Endpoint,
        Envelope,
        Fate,
        Filter,
        Link,
        LinkError,
        LinkResult,
        Message,
        Receiver,
        Role,
        Sender,
        Source,
        Terms, //
    },
    proto::abi::Class,
    sys::{
        misc::{
            self,
            Io, //
        },
        user, //
    }, //
};
use kernel::{
    fs::{
        file::flags,
        File, //
    },
    iov::{
        IovIterDest,
        IovIterSource, //
    },
    prelude::*,
    seq_file::SeqFile,
    seq_print,
    str::CString,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        poll::PollTable,
        Arc, //
    }, //
};

/// Keeps a link's device node in existence.
pub(crate) type Node = misc::Registration<OpenFile>;

pub(crate) fn register(link: &Arc<Link>) -> Result<Pin<KBox<Node>>> {
    let name = CString::try_from_fmt(fmt!("i2o{}", link.context().id))?;
    KBox::pin_init(
        Node::new(name, link.context().device(), link.clone()),
        GFP_KERNEL,
    )
}

pub(crate) struct OpenFile {
    endpoint: Endpoint,
    bell: Arc<Bell>,
    writes: bool,
    /// A [`Class`].
    class: Atomic<u32>,
}

fn may_wait(file: &File) -> bool {
    file.flags() & flags::O_NONBLOCK == 0
}

impl Source for IovIterSource<'_> {
    fn size(&self) -> usize {
        self.len()
    }

    fn copy_to(&mut self, buffer: &mut [u8]) -> Result {
        user::peek(self, buffer)
    }

    fn fault_in(&mut self) -> Result {
        user::fault_in_source(self)
    }
}

/// Where a received message goes in a program's memory.
trait Destination {
    fn put(&mut self, message: &Message<'_>) -> LinkResult<Fate>;

    /// Fetches the pages that a message of `len` bytes needs.
    fn fault_in(&mut self, len: usize) -> Result;
}

impl Destination for IovIterDest<'_> {
    fn put(&mut self, message: &Message<'_>) -> LinkResult<Fate> {
        if message.data.len() > self.len() {
            return Err(LinkError::BufferTooShort);
        }
        user::put(self, message.data)?;
        Ok(Fate::Consumed)
    }

    fn fault_in(&mut self, len: usize) -> Result {
        user::fault_in_dest(self, len)
    }
}

impl OpenFile {
    fn context(&self) -> &Context {
        self.endpoint.context()
    }

    fn class(&self) -> Class {
        Class::from_raw(self.class.load(Relaxed)).unwrap_or(Class::Reliable)
    }

    fn finish(&self, result: LinkResult<usize>) -> Result<usize> {
        Ok(self.context().counters.note(result)?)
    }

    /// Receives one message, and gives its length. Nobody waits while a page is fetched.
    fn receive(
        &self,
        terms: &Terms,
        filter: Filter,
        to: &mut impl Destination,
    ) -> LinkResult<usize> {
        loop {
            let mut len = 0;
            let result = Receiver(&self.endpoint).receive(terms, filter, |message| {
                len = message.data.len();
                user::without_faults(|| to.put(message))
            });
            if result != Err(EFAULT.into()) {
                return result.map(|()| len);
            }
            to.fault_in(len)?;
            terms.check_signal()?;
        }
    }

    /// Ends a send under `O_SYNC`. A classic link confirms nothing, so there is nothing to wait for.
    fn confirm(&self, terms: &Terms) -> LinkResult {
        match Sender(&self.endpoint).sync(terms) {
            Err(LinkError::Invalid(_)) => Ok(()),
            // The call must not be made again, since its message has gone.
            Err(LinkError::Restart | LinkError::Interrupted | LinkError::TimedOut) => {
                Err(LinkError::InProgress)
            }
            result => result,
        }
    }

    fn send(&self, io: Io<'_>, from: &mut IovIterSource<'_>) -> LinkResult<usize> {
        let (sender, len) = (Sender(&self.endpoint), from.len());
        if len == 0 {
            return self.context().present().map(|()| 0);
        }
        let must_confirm = io.is_sync && may_wait(io.file);
        if must_confirm && io.is_nowait && sender.can_sync() {
            return Err(LinkError::Unconfirmed);
        }
        let envelope = Envelope {
            class: Some(self.class()),
            ..Default::default()
        };
        let terms = Terms::new(may_wait(io.file) && !io.is_nowait, 0);
        sender.send(&terms, envelope, from)?;
        from.advance(len);
        if must_confirm && !io.is_nowait {
            self.confirm(&terms)?;
        }
        Ok(len)
    }
}

impl misc::Operations for OpenFile {
    type Device = Link;

    fn open(link: &Arc<Link>, file: &File) -> Result<Self> {
        link.context().present()?;
        let mode = file.flags() & flags::O_ACCMODE;
        let role = match mode {
            flags::O_RDONLY | flags::O_RDWR => Role::Receiver,
            _ => Role::Sender,
        };
        let (epoch, bell) = (link.context().epoch(), Bell::new(None)?);
        Ok(Self {
            endpoint: Endpoint::new(link.clone(), 0, role, Some(epoch), Some(bell.clone()))?,
            bell,
            writes: matches!(mode, flags::O_WRONLY | flags::O_RDWR),
            class: Atomic::new(Class::Reliable as u32),
        })
    }

    fn read(&self, io: Io<'_>, to: &mut IovIterDest<'_>) -> Result<usize> {
        if to.is_empty() {
            return self.finish(self.context().present().map(|()| 0));
        }
        let terms = Terms::new(may_wait(io.file) && !io.is_nowait, 0);
        self.finish(self.receive(&terms, Filter::NonEmpty, to))
    }

    fn write(&self, io: Io<'_>, from: &mut IovIterSource<'_>) -> Result<usize> {
        self.finish(self.send(io, from))
    }

    fn ioctl(&self, file: &File, command: u32, argument: UserPtr) -> Result<usize> {
        self.finish(self.dispatch(file, command, argument))
    }

    fn fsync(&self, file: &File) -> Result {
        let result = Sender(&self.endpoint).sync(&Terms::new(may_wait(file), 0));
        Ok(self.context().counters.note(result)?)
    }

    fn show(&self, to: &SeqFile) {
        let (is_receiver, has_claim) = self.endpoint.receives();
        seq_print!(to, "i2o-channel:\t{}\n", self.endpoint.channel());
        seq_print!(to, "i2o-receiver:\t{}\n", u8::from(is_receiver));
        seq_print!(to, "i2o-claimed:\t{}\n", u8::from(has_claim));
    }

    fn poll(&self, file: &File, table: &PollTable<'_>, requested: u32) -> u32 {
        const IN: u32 = misc::EPOLLIN | misc::EPOLLRDNORM;
        const OUT: u32 = misc::EPOLLOUT | misc::EPOLLWRNORM;

        self.bell.queue.register(file, table);
        let (endpoint, sender) = (&self.endpoint, Sender(&self.endpoint));
        let gone = self.context().present().is_err();
        // Each question has the bell rung for its answer, so only those of the caller are asked.
        [
            (requested & IN != 0 && Receiver(endpoint).poll(), IN),
            (
                requested & OUT != 0 && self.writes && sender.poll(self.class()),
                OUT,
            ),
            (endpoint.stale_epoch().is_some() && !gone, misc::EPOLLERR),
            (sender.poll_sync(), misc::EPOLLPRI),
            (gone, misc::EPOLLHUP),
        ]
        .iter()
        .filter(|(holds, _)| *holds)
        .fold(0, |mask, (_, bits)| mask | bits)
    }
}
