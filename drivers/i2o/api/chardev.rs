// SPDX-License-Identifier: GPL-2.0

//! The files of `/dev/i2oN` and `/dev/i2oNcM`.

mod argument;
mod batch;
mod call;
mod ioctl;

use crate::{
    link::{
        Bell,
        Caller,
        Context,
        Endpoint,
        Entry,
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
    proto::abi::{
        Class,
        ServiceKind, //
    },
    sys::{
        misc::{
            self,
            Io, //
        },
        user, //
    }, //
};
use core::fmt::Write;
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

/// Keeps a device node in existence.
pub(crate) type Node = misc::Registration<OpenFile>;

/// What a node leads to.
pub(crate) struct Target {
    link: Arc<Link>,
    /// The one channel that it is for, as that was when the node was made.
    entry: Option<Entry>,
}

impl Target {
    /// Writes one of the node's files in sysfs.
    pub(crate) fn show(&self, attribute: &[u8], to: &mut impl Write) -> Result {
        let Some(own) = self.entry else {
            return Ok(writeln!(to, "{}", self.link.state().0.name())?);
        };
        let (channel, entry) = (
            own.channel,
            self.link.context().directory.entry(own.channel),
        );
        // A node that is about to be replaced must not pass for its successor.
        let entry = entry.filter(|it| it.has_same_node(&own)).ok_or(ENODEV)?;
        let name = entry.name();
        Ok(match attribute {
            b"channel" => writeln!(to, "{channel}"),
            b"service" => writeln!(to, "{}", name.as_ref().map_or("", |it| it.as_str())),
            b"version" => writeln!(to, "{}", entry.describe().version),
            b"kind" => writeln!(to, "{}", entry.kind().name()),
            b"provider" => writeln!(to, "{}", entry.provider.name()),
            _ => writeln!(to, "{}", u8::from(entry.is_present)),
        }?)
    }
}

/// Makes the node of a whole link, or of the channel of `entry`.
pub(crate) fn register(link: &Arc<Link>, entry: Option<Entry>) -> Result<Pin<KBox<Node>>> {
    let id = link.context().id;
    let (name, attributes) = match entry {
        None => (
            CString::try_from_fmt(fmt!("i2o{}", id))?,
            misc::Attributes::Link,
        ),
        Some(it) => (
            CString::try_from_fmt(fmt!("i2o{}c{}", id, it.channel))?,
            misc::Attributes::Channel,
        ),
    };
    let target = Target {
        link: link.clone(),
        entry,
    };
    KBox::pin_init(
        Node::new(name, link.context().device(), attributes, target),
        GFP_KERNEL,
    )
}

/// What a file is for. Its node decides that.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Purpose {
    Messages,
    Calling,
    Serving,
}

pub(crate) struct OpenFile {
    purpose: Purpose,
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

    fn require(&self, purpose: Purpose, must_write: bool) -> LinkResult {
        let is_allowed = self.purpose == purpose && (self.writes || !must_write);
        is_allowed.then_some(()).ok_or(LinkError::WrongMode)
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
        let envelope = Envelope {
            class: Some(self.class()),
            ..Default::default()
        };
        if self.purpose == Purpose::Calling {
            self.write_request(may_wait(io.file) && !io.is_nowait, envelope, from)?;
            from.advance(len);
            return Ok(len);
        }
        self.require(Purpose::Messages, true)?;
        let must_confirm = io.is_sync && may_wait(io.file);
        if must_confirm && io.is_nowait && sender.can_sync() {
            return Err(LinkError::Unconfirmed);
        }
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
    type Device = Target;

    fn open(Target { link, entry }: &Target, file: &File) -> Result<Self> {
        link.context().present()?;
        let mode = file.flags() & flags::O_ACCMODE;
        let purpose = match entry {
            Some(entry) if entry.is_callable() => Purpose::Calling,
            Some(entry) if entry.kind() == ServiceKind::Calls => Purpose::Serving,
            _ => Purpose::Messages,
        };
        let role = match mode {
            _ if purpose == Purpose::Calling => Role::Caller,
            flags::O_RDONLY | flags::O_RDWR => Role::Receiver,
            _ => Role::Sender,
        };
        // Each call has an outcome of its own, so only messages need to hear of a reset.
        let epoch = (purpose == Purpose::Messages).then(|| link.context().epoch());
        let (link, bell) = (link.clone(), Bell::new(None)?);
        let endpoint = match entry {
            Some(entry) => Endpoint::confined(link, entry, role, epoch, bell.clone()),
            None => Endpoint::new(link, 0, role, epoch, Some(bell.clone())),
        };
        Ok(Self {
            purpose,
            endpoint: endpoint?,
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
        self.finish(match self.purpose {
            Purpose::Messages => self.receive(&terms, Filter::NonEmpty, to),
            Purpose::Calling => self.read_reply(&terms, to),
            Purpose::Serving => Err(LinkError::WrongMode),
        })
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
        let gone = self
            .context()
            .present()
            .and(endpoint.check_access())
            .is_err();
        let caller = (self.purpose == Purpose::Calling).then_some(Caller(endpoint));
        let has_input = || caller.map_or_else(|| Receiver(endpoint).poll(), Caller::has_result);
        let has_room = || !caller.is_some_and(Caller::is_at_limit) && sender.poll(self.class());
        // Each question has the bell rung for its answer, so only those of the caller are asked.
        [
            (requested & IN != 0 && has_input(), IN),
            (requested & OUT != 0 && self.writes && has_room(), OUT),
            (endpoint.stale_epoch().is_some() && !gone, misc::EPOLLERR),
            (sender.poll_sync(), misc::EPOLLPRI),
            (gone, misc::EPOLLHUP),
        ]
        .iter()
        .filter(|(holds, _)| *holds)
        .fold(0, |mask, (_, bits)| mask | bits)
    }
}
