// SPDX-License-Identifier: GPL-2.0

//! `/dev/i2oN`.

mod ioctl;

use crate::{
    link::{
        Call,
        Endpoint,
        Envelope,
        Fate,
        Filter,
        Link,
        LinkError,
        LinkResult,
        Role, //
    },
    proto::abi::Class,
    sys::misc, //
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
    let name = CString::try_from_fmt(fmt!("i2o{}", link.id()))?;
    KBox::pin_init(Node::new(name, link.device(), link.clone()), GFP_KERNEL)
}

pub(crate) struct OpenFile {
    endpoint: Endpoint,
    writes: bool,
    /// A [`Class`].
    class: Atomic<u32>,
}

fn may_wait(file: &File) -> bool {
    file.flags() & flags::O_NONBLOCK == 0
}

impl OpenFile {
    fn link(&self) -> &Link {
        self.endpoint.link()
    }

    fn class(&self) -> Class {
        Class::from_raw(self.class.load(Relaxed)).unwrap_or(Class::Reliable)
    }

    fn finish(&self, result: LinkResult<usize>) -> Result<usize> {
        Ok(self.link().account(result)?)
    }

    fn receive(&self, file: &File, to: &mut IovIterDest<'_>) -> LinkResult<usize> {
        if to.is_empty() {
            return self.link().present().map(|()| 0);
        }
        let mut len = 0;
        let call = Call::new(may_wait(file), 0);
        self.endpoint.receive(&call, Filter::NonEmpty, |message| {
            len = message.data.len();
            if len > to.len() {
                return Err(LinkError::BufferTooShort);
            }
            if to.copy_to_iter(message.data) < len {
                return Err(EFAULT.into());
            }
            Ok(Fate::Consumed)
        })?;
        Ok(len)
    }

    fn send(&self, file: &File, from: &mut IovIterSource<'_>) -> LinkResult<usize> {
        let len = from.len();
        if len == 0 {
            return self.link().present().map(|()| 0);
        }
        let envelope = Envelope {
            class: Some(self.class()),
            ..Default::default()
        };
        let call = Call::new(may_wait(file), 0);
        self.endpoint.send(&call, envelope, len, |buffer| {
            (from.copy_from_iter(buffer) == len)
                .then_some(())
                .ok_or(EFAULT)
        })?;
        Ok(len)
    }
}

impl misc::Operations for OpenFile {
    type Device = Link;

    fn open(link: &Arc<Link>, file: &File) -> Result<Self> {
        link.present()?;
        let mode = file.flags() & flags::O_ACCMODE;
        let role = match mode {
            flags::O_RDONLY | flags::O_RDWR => Role::Receiver,
            _ => Role::Sender,
        };
        Ok(Self {
            endpoint: Endpoint::new(link.clone(), role, Some(link.epoch())),
            writes: matches!(mode, flags::O_WRONLY | flags::O_RDWR),
            class: Atomic::new(Class::Reliable as u32),
        })
    }

    fn read(&self, file: &File, to: &mut IovIterDest<'_>) -> Result<usize> {
        self.finish(self.receive(file, to))
    }

    fn write(&self, file: &File, from: &mut IovIterSource<'_>) -> Result<usize> {
        self.finish(self.send(file, from))
    }

    fn ioctl(&self, file: &File, command: u32, argument: UserPtr) -> Result<usize> {
        self.finish(self.dispatch(file, command, argument))
    }

    fn fsync(&self, file: &File) -> Result {
        let result = self.endpoint.sync(&Call::new(may_wait(file), 0));
        Ok(self.link().account(result)?)
    }

    fn poll(&self, file: &File, table: &PollTable<'_>) -> u32 {
        let endpoint = &self.endpoint;
        let readable = endpoint.poll_receive(file, table);
        let writable = endpoint.poll_send(file, table, self.class());
        let gone = self.link().present().is_err();
        [
            (readable, misc::EPOLLIN | misc::EPOLLRDNORM),
            (writable && self.writes, misc::EPOLLOUT | misc::EPOLLWRNORM),
            (endpoint.has_pending_reset() && !gone, misc::EPOLLERR),
            (endpoint.poll_sync(), misc::EPOLLPRI),
            (gone, misc::EPOLLHUP),
        ]
        .iter()
        .filter(|(holds, _)| *holds)
        .fold(0, |mask, (_, bits)| mask | bits)
    }
}
