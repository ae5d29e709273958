// SPDX-License-Identifier: GPL-2.0

//! Another module as a user of a link; see `<linux/i2o_agent.h>`.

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
    proto::abi::{
        i2o_info,
        Class,
        I2O_BATCH_DONTWAIT, //
    },
    registry::Registry,
    sys::{
        alarm::Alarm,
        exports::Callbacks, //
    }, //
};
use kernel::{
    new_mutex,
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    }, //
};

/// `I2O_CLIENT_CLAIM`.
const CLAIM: u32 = 1 << 0;

/// The most messages for one turn in the workqueue.
const BATCH: u32 = 64;

/// What only the client's alarm uses.
struct Inbox {
    /// The callback gets a copy, so that other receivers need not wait for it.
    buffer: KVec<u8>,
    /// The state and the epoch that the client was last told.
    told: Option<(u32, u32)>,
}

#[pin_data]
pub(crate) struct Client {
    /// Gets the link's resets, as a file would.
    sender: Endpoint,
    /// Gets none: each message carries its epoch.
    receiver: Option<Endpoint>,
    callbacks: Callbacks,
    #[pin]
    inbox: Mutex<Inbox>,
    #[pin]
    alarm: Alarm<Self>,
}

impl Client {
    pub(crate) fn open(id: u32, callbacks: Callbacks, flags: u32) -> Result<Arc<Self>> {
        if flags & !CLAIM != 0 {
            return Err(EINVAL);
        }
        let registry = Registry::get()?;
        let link = registry.link(id).ok_or(ENODEV)?;
        link.present()?;
        let receiver = callbacks
            .receives()
            .then(|| Endpoint::new(link.clone(), Role::Receiver, None));
        if flags & CLAIM != 0 {
            receiver.as_ref().ok_or(EBADF)?.set_claim(true)?;
        }
        let buffer = KVec::zeroed(link.config().format.max_len.into(), GFP_KERNEL)?;

        let client = pin_init!(Self {
            sender: Endpoint::new(link.clone(), Role::Sender, Some(link.epoch())),
            receiver,
            callbacks,
            inbox <- new_mutex!(Inbox { buffer, told: None }),
            alarm <- Alarm::new(Self::serve),
        });
        let client = Arc::pin_init(client, GFP_KERNEL)?;
        registry.clients.lock().push(client.clone(), GFP_KERNEL)?;
        client.alarm.start(client.clone());
        client.alarm.set(0);
        Ok(client)
    }

    pub(crate) fn close(self: Arc<Self>) {
        if let Ok(registry) = Registry::get() {
            let mut clients = registry.clients.lock();
            clients.retain(|client| !Arc::ptr_eq(client, &self));
        }
        self.sender.close();
        self.alarm.stop();
    }

    /// Has the clients of `link` look at its state and its messages.
    pub(crate) fn wake_all(link: &Link) {
        let Ok(registry) = Registry::get() else {
            return;
        };
        for client in registry.clients.lock().iter() {
            if core::ptr::eq(client.sender.link(), link) {
                client.alarm.set(0);
            }
        }
    }

    pub(crate) fn info(&self) -> i2o_info {
        self.sender.link().info(Class::Reliable)
    }

    pub(crate) fn send(
        &self,
        envelope: LinkResult<Envelope>,
        data: &[u8],
        flags: u32,
        timeout_ms: u32,
    ) -> Result {
        let result = envelope.and_then(|envelope| match flags {
            I2O_BATCH_DONTWAIT => self.sender.send_now(envelope, data),
            0 => self.sender.send(
                &Call::new(true, timeout_ms),
                envelope,
                data.len(),
                |buffer| {
                    buffer.copy_from_slice(data);
                    Ok(())
                },
            ),
            _ => Err(LinkError::Invalid(c"unknown flags")),
        });
        let result = self.sender.link().account(result);
        Ok(result.map_err(LinkError::without_restart)?)
    }

    fn serve(&self) {
        let inbox = &mut *self.inbox.lock();
        // The state first, so that a client knows of a link before it gets messages from it; but
        // the end last.
        let is_gone = self.sender.link().present().is_err();
        if !is_gone {
            self.tell_state(inbox);
        }
        if !self.deliver(inbox) {
            return self.alarm.set(0);
        }
        if is_gone {
            self.tell_state(inbox);
        }
    }

    fn tell_state(&self, inbox: &mut Inbox) {
        let info = self.info();
        if inbox.told.replace((info.state, info.epoch)) != Some((info.state, info.epoch)) {
            self.callbacks.link_event(self, &info);
        }
    }

    /// Delivers a batch of messages, and tells whether that was all of them.
    fn deliver(&self, inbox: &mut Inbox) -> bool {
        let Some(receiver) = &self.receiver else {
            return true;
        };
        for _ in 0..BATCH {
            let mut about = Default::default();
            let result = receiver.receive(&Call::IMMEDIATE, Filter::All, |message| {
                let data = message.data();
                let copy = inbox.buffer.get_mut(..data.len());
                copy.ok_or(LinkError::BufferTooShort)?.copy_from_slice(data);
                about = message.describe();
                Ok(Fate::Consumed)
            });
            if result.is_err() {
                return true;
            }
            let data = inbox.buffer.get(..about.len as usize).unwrap_or_default();
            self.callbacks.receive(self, &about, data);
        }
        false
    }
}
