// SPDX-License-Identifier: GPL-2.0

//! Another module as a user of a link; see `<linux/i2o_agent.h>`.

use crate::{
    link::{
        copy_of,
        Call,
        Endpoint,
        Envelope,
        Event,
        Fate,
        Filter,
        Link,
        LinkError,
        LinkResult,
        Role, //
    },
    proto::abi::{
        i2o_channel,
        i2o_info,
        i2o_msg,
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
        atomic::{
            AtomicFlag,
            Relaxed, //
        },
        Arc,
        Mutex, //
    },
    time::Msecs, //
};

/// `I2O_CLIENT_CLAIM`.
const CLAIM: u32 = 1 << 0;

/// The most messages for one turn in the workqueue.
const BATCH: u32 = 64;

/// The time between tries to find memory for a long message.
const RETRY: Msecs = 100;

/// What only the client's alarm uses.
struct Inbox {
    /// The callback gets a copy, so that other receivers need not wait for it.
    buffer: KVVec<u8>,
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
    /// The BP has opened or closed the channel since the client was last told.
    peer_has_changed: AtomicFlag,
    #[pin]
    inbox: Mutex<Inbox>,
    #[pin]
    alarm: Alarm<Self>,
}

impl Client {
    pub(crate) fn open(
        id: u32,
        channel: u32,
        callbacks: Callbacks,
        flags: u32,
    ) -> Result<Arc<Self>> {
        if flags & !CLAIM != 0 {
            return Err(EINVAL);
        }
        let registry = Registry::get()?;
        let link = registry.link(id).ok_or(ENODEV)?;
        link.present()?;
        let endpoint = |role, epoch| {
            let endpoint = Endpoint::new(link.clone(), role, epoch);
            endpoint.bind(channel).map(|()| endpoint)
        };
        let sender = endpoint(Role::Sender, Some(link.epoch()))?;
        let receiver = callbacks.receives().then(|| endpoint(Role::Receiver, None));
        let receiver = receiver.transpose()?;
        if flags & CLAIM != 0 {
            receiver.as_ref().ok_or(EBADF)?.set_claim(true)?;
        }
        let buffer = KVVec::zeroed(link.config().format.max_len.into(), GFP_KERNEL)?;

        let client = pin_init!(Self {
            sender,
            receiver,
            callbacks,
            peer_has_changed: AtomicFlag::new(false),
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

    /// Has the clients that `event` concerns look at their link's state and messages.
    pub(crate) fn wake_all(link: &Link, event: Event<'_>) {
        let channel = match event {
            Event::State(_) => None,
            Event::Waiting(channel) => Some(channel),
            Event::Channel(status) => Some(status.channel),
            Event::Doorbell(_) | Event::Message1(_) => return,
        };
        let Ok(registry) = Registry::get() else {
            return;
        };
        for client in registry.clients.lock().iter() {
            let is_ours = channel.is_none_or(|channel| channel == client.sender.channel());
            if is_ours && core::ptr::eq(client.sender.link(), link) {
                if let Event::Channel(_) = event {
                    client.peer_has_changed.store(true, Relaxed);
                }
                client.alarm.set(0);
            }
        }
    }

    pub(crate) fn info(&self) -> i2o_info {
        self.sender.link().info(Class::Reliable)
    }

    pub(crate) fn channel(&self) -> i2o_channel {
        self.sender.describe_channel(Class::Reliable)
    }

    fn finish(&self, result: LinkResult) -> Result {
        let result = self.sender.link().account(result);
        Ok(result.map_err(LinkError::without_restart)?)
    }

    pub(crate) fn send(&self, about: &i2o_msg, data: &[u8], flags: u32, timeout_ms: u32) -> Result {
        let envelope = Envelope::from_abi(about, self.sender.channel());
        self.finish(envelope.and_then(|envelope| {
            if flags & !I2O_BATCH_DONTWAIT != 0 {
                return Err(LinkError::Invalid(c"unknown flags"));
            }
            let call = Call::new(flags == 0, timeout_ms);
            self.sender.send(&call, envelope, data.len(), copy_of(data))
        }))
    }

    pub(crate) fn sync(&self, timeout_ms: u32) -> Result {
        self.finish(self.sender.sync(&Call::new(true, timeout_ms)))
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
        let now = Some((info.state, info.epoch));
        let peer_has_changed = self.peer_has_changed.xchg(false, Relaxed);
        let is_news = core::mem::replace(&mut inbox.told, now) != now || peer_has_changed;
        if is_news && !self.sender.is_closed() {
            self.callbacks.link_event(self, &info);
        }
    }

    /// Delivers a batch of messages, and tells whether that was all of them.
    fn deliver(&self, inbox: &mut Inbox) -> bool {
        let Some(receiver) = &self.receiver else {
            return true;
        };
        for _ in 0..BATCH {
            // What is left is for the other receivers.
            if self.sender.is_closed() {
                return true;
            }
            let mut about = Default::default();
            let result = receiver.receive(&Call::IMMEDIATE, Filter::All, |message| {
                inbox.buffer.clear();
                let copied = inbox.buffer.extend_from_slice(message.data, GFP_KERNEL);
                copied.map_err(Error::from)?;
                about = message.describe();
                Ok(Fate::Consumed)
            });
            if result == Err(ENOMEM.into()) {
                self.alarm.set(RETRY);
            }
            if result.is_err() {
                return true;
            }
            self.callbacks.receive(self, &about, &inbox.buffer);
        }
        false
    }
}
