// SPDX-License-Identifier: GPL-2.0

//! Another module as a user of a link; see `<linux/i2o_agent.h>`.

use crate::{
    link::{
        Bell,
        Caller,
        End,
        Endpoint,
        Envelope,
        Fate,
        Filter,
        Link,
        LinkError,
        LinkResult,
        Receiver,
        Role,
        Sender,
        Terms, //
    },
    proto::{
        abi::{
            i2o_boot,
            i2o_call,
            i2o_channel,
            i2o_info,
            i2o_msg,
            i2o_service,
            Class,
            State,
            I2O_BATCH_DONTWAIT, //
        },
        service::Name, //
    },
    registry::Registry,
    sys::{
        alarm::{
            Alarm,
            Priority, //
        },
        callbacks::{
            Callbacks,
            RoomCallback, //
        },
        sync::{
            new_lock,
            Mutex, //
        }, //
    }, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Full, //
        },
        Arc,
        SetOnce, //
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
    /// The state, the epoch and the count of the BP's opens and closes that it was last told of.
    told: Option<((State, u32), u32)>,
}

pub(crate) fn find_service(id: u32, name: &[u8]) -> Result<i2o_service> {
    let link = Registry::get()?.link(id).ok_or(ENODEV)?;
    let entry = Name::new(name).and_then(|name| link.context().directory.find(name));
    Ok(entry.ok_or(LinkError::NoSuchService)?.describe())
}

pub(crate) struct Client {
    link: Arc<Link>,
    /// Gets the link's resets, as a file would.
    sender: Endpoint,
    /// Gets none: each message carries its epoch.
    receiver: Option<Endpoint>,
    /// Both share it, and its alarm runs [`Self::serve`].
    bell: Arc<Bell>,
    /// Its first call makes it, for the service that the channel has then.
    caller: SetOnce<Endpoint>,
    making_caller: Mutex<()>,
    callbacks: Callbacks,
    on_room: SetOnce<RoomCallback>,
    /// A bit for each class in which a try has failed since the client was last told of room.
    refused: Atomic<u32>,
    inbox: Mutex<Inbox>,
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
        let link = Registry::get()?.link(id).ok_or(ENODEV)?;
        let context = link.context();
        context.present()?;
        let bell = Bell::new(Some(Alarm::new(Priority::Normal)?))?;
        let endpoint =
            |role, epoch| Endpoint::new(link.clone(), channel, role, epoch, Some(bell.clone()));
        let sender = endpoint(Role::Sender, Some(context.epoch()))?;
        Sender(&sender).prepare()?;
        let receiver = callbacks.receives().then(|| endpoint(Role::Receiver, None));
        let receiver = receiver.transpose()?;
        if flags & CLAIM != 0 {
            receiver.as_ref().ok_or(EBADF)?.set_claim(true)?;
        }
        let buffer = KVVec::zeroed(context.config().format.max_len.into(), GFP_KERNEL)?;

        let client = Self {
            link: link.clone(),
            caller: SetOnce::new(),
            making_caller: new_lock!(())?,
            sender,
            receiver,
            bell,
            callbacks,
            on_room: SetOnce::new(),
            refused: Atomic::new(0),
            inbox: new_lock!(Inbox { buffer, told: None })?,
        };
        let client = Arc::new(client, GFP_KERNEL)?;
        let alarm = client.bell.alarm.as_ref().ok_or(EINVAL)?;
        alarm.start(client.clone(), Self::serve)?;
        alarm.set(0);
        Ok(client)
    }

    pub(crate) fn close(self: Arc<Self>) {
        self.sender.close();
        drop(self.making_caller.lock());
        self.caller.as_ref().inspect(|it| it.close());
        self.bell.alarm.as_ref().inspect(|alarm| alarm.stop());
    }

    pub(crate) fn info(&self) -> i2o_info {
        self.sender
            .link()
            .status()
            .info(self.sender.context(), Class::Reliable)
    }

    pub(crate) fn channel(&self) -> i2o_channel {
        Sender(&self.sender).describe(Class::Reliable)
    }

    pub(crate) fn boot(&self) -> i2o_boot {
        self.link.status().boot()
    }

    fn finish(&self, result: LinkResult) -> Result {
        let result = self.sender.context().counters.note(result);
        Ok(result.map_err(LinkError::without_restart)?)
    }

    pub(crate) fn send(&self, about: &i2o_msg, data: &[u8], flags: u32, timeout_ms: u32) -> Result {
        let envelope = Envelope::from_abi(about, self.sender.channel());
        self.finish(envelope.and_then(|envelope| {
            if flags & !I2O_BATCH_DONTWAIT != 0 {
                return Err(LinkError::Invalid(c"unknown flags"));
            }
            self.send_on(&Terms::new(flags == 0, timeout_ms), envelope, data)
        }))
    }

    fn caller(&self) -> LinkResult<Caller<'_>> {
        if self.caller.as_ref().is_none() {
            let _only_one = self.making_caller.lock();
            self.sender.check_open()?;
            let entry = self.link.context().directory.entry(self.sender.channel());
            let entry = entry
                .filter(|it| it.is_callable())
                .ok_or(LinkError::NoSuchService)?;
            self.caller.populate(Endpoint::confined(
                self.link.clone(),
                &entry,
                Role::Caller,
                None,
                Bell::new(None)?,
            )?);
        }
        Ok(Caller(self.caller.as_ref().ok_or(EINVAL)?))
    }

    /// Makes one call, and gives `keep` its reply unless that is empty.
    pub(crate) fn call(
        &self,
        about: &i2o_msg,
        mut data: &[u8],
        call: &mut i2o_call,
        keep: impl Fn(&[u8]),
    ) -> Result {
        self.finish(self.caller().and_then(|caller| {
            let envelope = Envelope::from_abi(about, self.sender.channel())?;
            let terms = Terms::new(true, call.timeout_ms);
            let id = caller.start(&terms, envelope, call.cookie, &mut data)?;
            let mut deliver = |end: &End, reply: &[u8]| {
                *call = end.describe(*call);
                if !reply.is_empty() && call.capacity > 0 {
                    keep(reply);
                }
                Ok(())
            };
            caller
                .finish(&Terms::new(true, 0), Some(id), &mut deliver)
                .or_else(|_| {
                    caller.cancel(id)?;
                    caller.finish(&Terms::IMMEDIATE, Some(id), &mut deliver)
                })
        }))
    }

    pub(crate) fn reply(
        &self,
        about: &i2o_msg,
        mut data: &[u8],
        (id, epoch): (u32, u32),
        status: u16,
        timeout_ms: u32,
    ) -> Result {
        let envelope = Envelope::from_abi(about, self.sender.channel());
        self.finish(envelope.and_then(|envelope| {
            let envelope = envelope.into_reply(id, epoch, status);
            Sender(&self.sender).send(&Terms::new(true, timeout_ms), envelope, &mut data)
        }))
    }

    /// Never sleeps.
    pub(crate) fn try_send(&self, about: &i2o_msg, data: &[u8]) -> Result {
        let envelope = Envelope::from_abi(about, self.sender.channel());
        self.finish(envelope.and_then(|envelope| self.send_on(&Terms::ATOMIC, envelope, data)))
    }

    /// Sends a message. A refusal of a call that does not wait is followed by the room callback.
    fn send_on(&self, terms: &Terms, envelope: Envelope, mut data: &[u8]) -> LinkResult {
        let result = Sender(&self.sender).send(terms, envelope, &mut data);
        if let Err(LinkError::Full | LinkError::Down | LinkError::PeerClosed) = result {
            let class = envelope.class.unwrap_or(Class::Reliable);
            self.note_refusal(class);
            // Room may have come before that was noted.
            if Sender(&self.sender).poll(class) {
                self.bell.ring();
            }
        }
        result
    }

    fn note_refusal(&self, class: Class) {
        let mut bits = 0;
        while let Err(found) = self.refused.cmpxchg(bits, bits | 1 << class.index(), Full) {
            bits = found;
        }
    }

    pub(crate) fn set_room_callback(&self, callback: RoomCallback) -> Result {
        self.on_room
            .populate(callback)
            .then(|| self.bell.ring())
            .ok_or(EBUSY)
    }

    pub(crate) fn sync(&self, timeout_ms: u32) -> Result {
        self.finish(Sender(&self.sender).sync(&Terms::new(true, timeout_ms)))
    }

    /// What C knows it by.
    fn handle(&self) -> *const c_void {
        core::ptr::from_ref(self).cast()
    }

    fn serve(&self) {
        let inbox = &mut *self.inbox.lock();
        // The state first, so that a client knows of a link before it gets messages from it; but
        // the end last.
        let is_gone = self.sender.context().present().is_err();
        if !is_gone {
            self.tell_state(inbox);
            self.tell_room();
        }
        if !self.deliver(inbox) {
            return self.bell.ring();
        }
        if is_gone {
            self.tell_state(inbox);
        }
    }

    fn tell_state(&self, inbox: &mut Inbox) {
        let peer_changes = Sender(&self.sender).peer_changes();
        if inbox.told != Some((self.sender.link().state(), peer_changes))
            && !self.sender.is_closed()
        {
            let status = self.sender.link().status();
            inbox.told = Some(((status.state, status.epoch), peer_changes));
            let info = status.info(self.sender.context(), Class::Reliable);
            self.callbacks.link_event(self.handle(), &info);
        }
    }

    fn tell_room(&self) {
        let Some(callback) = self.on_room.as_ref() else {
            return;
        };
        let refused = self.refused.xchg(0, Full);
        for &class in Class::ALL
            .iter()
            .filter(|it| refused & 1 << it.index() != 0)
        {
            if !Sender(&self.sender).poll(class) {
                self.note_refusal(class);
            } else if !self.sender.is_closed() {
                self.callbacks.room(callback, self.handle(), class);
            }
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
            let (mut about, mut call_id) = Default::default();
            let result = Receiver(receiver).receive(&Terms::IMMEDIATE, Filter::All, |message| {
                inbox.buffer.clear();
                let copied = inbox.buffer.extend_from_slice(message.data, GFP_KERNEL);
                copied.map_err(Error::from)?;
                (about, call_id) = (message.describe(), message.call_id());
                Ok(Fate::Consumed)
            });
            if let (Err(LinkError::Kernel(_)), Some(alarm)) = (result, &self.bell.alarm) {
                alarm.set(RETRY);
            }
            if result.is_err() {
                return true;
            }
            self.callbacks
                .receive(self.handle(), &about, call_id, &inbox.buffer);
        }
        false
    }
}
