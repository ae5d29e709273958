// SPDX-License-Identifier: GPL-2.0

//! Which service each channel has, by the BP's announcements and by the table.
//!
//! An entry outlives the BP's session, so that its node does. Each channel has a *generation*,
//! which goes up when it gets a different service. A file of an earlier one has lost its access.

use super::{
    error::{
        LinkError,
        LinkResult, //
    },
    message::Framing,
    slab::table,
    table::{
        Declaration,
        Table, //
    }, //
};
use crate::{
    proto::{
        abi::{
            i2o_service,
            Provider,
            ServiceKind,
            I2O_SERVICE_PRESENT, //
        },
        extended::{
            wire::Announcement,
            ChannelSet,
            CHANNELS, //
        },
        rules::IdField,
        service::{
            Name,
            Service, //
        }, //
    },
    sys::{
        alarm::{
            Alarm,
            Priority, //
        },
        sync::{
            new_lock,
            SpinLock, //
        }, //
    }, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    },
    time::Msecs, //
};

/// A channel that should have a node.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) struct Entry {
    pub(crate) channel: u16,
    /// `None` exactly if the provider is none.
    pub(crate) service: Option<Service>,
    pub(crate) provider: Provider,
    pub(crate) is_present: bool,
    pub(crate) has_node: bool,
    pub(crate) generation: u32,
}

impl Entry {
    /// For a channel that is not in the directory.
    pub(crate) fn vacant(channel: u16) -> Self {
        Self {
            channel,
            service: None,
            provider: Provider::None,
            is_present: false,
            has_node: false,
            generation: 0,
        }
    }

    pub(crate) fn name(&self) -> Option<Name> {
        self.service.map(|it| it.name)
    }

    pub(crate) fn kind(&self) -> ServiceKind {
        self.service.map_or(ServiceKind::Messages, |it| it.kind)
    }

    /// If not, the node is made anew, so that udev chooses its owner and its links again.
    pub(crate) fn has_same_node(&self, earlier: &Self) -> bool {
        (self.generation, self.name()) == (earlier.generation, earlier.name())
    }

    /// Tells whether programs on this side call it.
    pub(crate) fn is_callable(&self) -> bool {
        self.kind() == ServiceKind::Calls && self.provider != Provider::Mp
    }

    /// The answer to `I2O_IOC_GET_SERVICE`.
    pub(crate) fn describe(&self) -> i2o_service {
        i2o_service {
            name: self.name().map(|it| it.padded()).unwrap_or_default(),
            channel: self.channel.into(),
            version: self.service.map_or(0, |it| it.version),
            kind: self.kind() as u32,
            provider: self.provider as u32,
            flags: if self.is_present {
                I2O_SERVICE_PRESENT
            } else {
                0
            },
            ..Default::default()
        }
    }
}

#[derive(Clone, Copy, Default, Eq, PartialEq)]
enum Standing {
    /// It is remembered only to tell whether the next one is the same.
    #[default]
    Withdrawn,
    /// It gives way to any other that needs its name or its channel.
    Dormant,
    /// The BP has announced it in this session, or the table has it for the MP.
    Active,
}

#[derive(Default)]
struct Place {
    latest: Option<(Service, Provider)>,
    standing: Standing,
    has_node: bool,
    generation: u32,
}

impl Place {
    fn service(&self) -> Option<(Service, Provider)> {
        self.latest.filter(|_| self.standing != Standing::Withdrawn)
    }

    fn is_from(&self, provider: Provider) -> bool {
        self.service().is_some_and(|(_, own)| own == provider)
    }
}

struct State {
    /// One for each channel.
    places: KVVec<Place>,
    table: Option<Arc<Table>>,
    framing: Framing,
    /// Channels whose entries have changed since they were last [taken](Directory::next_change).
    changed: ChannelSet,
}

impl State {
    fn is_present(&self, channel: u16, place: &Place) -> bool {
        match (self.framing, place.service()) {
            (Framing::Classic | Framing::Session, None) => self.wants_node(channel),
            (Framing::Classic, Some((_, provider))) => provider == Provider::Rule,
            (Framing::Session, Some(_)) => place.standing == Standing::Active,
            (Framing::None | Framing::Handshake(_), _) => false,
        }
    }

    fn wants_node(&self, channel: u16) -> bool {
        let declaration = self.table.as_ref().and_then(|it| it.declaration(channel));
        matches!(declaration, Some(Declaration::Node))
    }

    fn entry(&self, channel: u16) -> Option<Entry> {
        let place = self.places.get(usize::from(channel))?;
        let service = place.service();
        (service.is_some() || self.wants_node(channel)).then(|| Entry {
            channel,
            service: service.map(|(service, _)| service),
            provider: service.map_or(Provider::None, |(_, provider)| provider),
            is_present: self.is_present(channel, place),
            has_node: place.has_node,
            generation: place.generation,
        })
    }

    /// The channel that has a name.
    fn find(&self, name: Name) -> Option<u16> {
        let has_it = |place: &Place| place.service().is_some_and(|(it, _)| it.name == name);
        self.places.iter().position(has_it).map(|it| it as u16)
    }

    fn place(&mut self, channel: u16) -> &mut Place {
        &mut self.places[usize::from(channel)]
    }

    fn withdraw(&mut self, channel: u16) {
        self.place(channel).standing = Standing::Withdrawn;
        self.changed.insert(channel);
    }

    /// Gives a channel a service, and tells whether it could.
    fn list(&mut self, channel: u16, service: Service, provider: Provider) -> bool {
        let namesake = self.find(service.name).filter(|it| *it != channel);
        let place = self.place(channel);
        let is_occupied = place.standing == Standing::Active && !place.is_from(provider);
        if is_occupied || namesake.is_some_and(|it| self.place(it).standing == Standing::Active) {
            return false;
        }
        namesake.inspect(|it| self.withdraw(*it));

        // New firmware may take over a rule's service, and its files go on.
        let identity =
            |(it, provider): (Service, Provider)| (it.name, it.kind, provider == Provider::Mp);
        let place = self.place(channel);
        let previous = place.latest.replace((service, provider));
        if previous.is_some_and(|it| identity(it) != identity((service, provider))) {
            place.generation = place.generation.wrapping_add(1);
        }
        place.standing = match provider {
            Provider::Rule => Standing::Dormant,
            _ => Standing::Active,
        };
        self.changed.insert(channel);
        true
    }

    fn list_table(&mut self) {
        let table = self.table.clone();
        for (channel, declaration) in table.iter().flat_map(|it| it.declarations()) {
            self.changed.insert(channel);
            if let Some((service, provider)) = declaration.service() {
                self.list(channel, service, provider);
            }
        }
    }
}

pub(crate) struct Directory {
    state: SpinLock<State>,
    /// For each channel, twice its generation, and one more while it is present. Each send and
    /// each receive of a node looks here.
    access: KVVec<Atomic<u32>>,
    /// Rings when there is a [change](Self::next_change).
    pub(crate) alarm: Alarm,
}

impl Directory {
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            state: new_lock!(State {
                places: table(CHANNELS.into(), Place::default)?,
                table: None,
                framing: Framing::None,
                changed: ChannelSet::default(),
            })?,
            access: table(CHANNELS.into(), || Atomic::new(0))?,
            alarm: Alarm::new(Priority::Normal)?,
        })
    }

    /// The send side must be locked, so that no message slips past a change.
    fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state.lock();
        let result = change(&mut state);
        for ((channel, place), access) in (0..).zip(state.places.iter()).zip(self.access.iter()) {
            access.store(
                place.generation << 1 | u32::from(state.is_present(channel, place)),
                Relaxed,
            );
        }
        if !state.changed.is_empty() {
            self.alarm.set(0);
        }
        result
    }

    /// Tells whether a channel's service is present, unless it is no longer of this `generation`.
    pub(super) fn access(&self, channel: u16, generation: u32) -> Option<bool> {
        let access = self.access.get(usize::from(channel))?.load(Relaxed);
        (access & !1 == generation << 1).then_some(access & 1 != 0)
    }

    pub(super) fn set_framing(&self, framing: Framing) {
        self.change(|state| {
            for channel in 0..CHANNELS {
                if state.entry(channel).is_some() {
                    state.changed.insert(channel);
                }
                let place = state.place(channel);
                if framing != Framing::Session && place.is_from(Provider::Bp) {
                    place.standing = Standing::Dormant;
                }
            }
            state.framing = framing;
            if framing == Framing::Classic {
                state.list_table();
            }
        });
    }

    /// Takes what the BP says of a channel, and tells whether that was acceptable.
    pub(super) fn hear(&self, channel: u16, announcement: Announcement) -> bool {
        self.change(|state| match announcement {
            Announcement::Offered(service) => state.list(channel, service, Provider::Bp),
            Announcement::Withdrawn => {
                if state.place(channel).is_from(Provider::Bp) {
                    state.withdraw(channel);
                }
                true
            }
            Announcement::Invalid => false,
        })
    }

    /// # Errors
    ///
    /// [`LinkError::Announced`] if the table claims for the MP what the BP has.
    pub(super) fn set_table(&self, table: Arc<Table>) -> LinkResult {
        self.change(|state| {
            for (channel, declaration) in table.declarations() {
                let Declaration::Mp(service) = declaration else {
                    continue;
                };
                for other in [Some(channel), state.find(service.name)]
                    .into_iter()
                    .flatten()
                {
                    let place = state.place(other);
                    if place.standing == Standing::Active && place.is_from(Provider::Bp) {
                        return Err(LinkError::Announced);
                    }
                }
            }
            for channel in 0..CHANNELS {
                if state
                    .entry(channel)
                    .is_some_and(|it| it.provider != Provider::Bp)
                {
                    state.withdraw(channel);
                }
            }
            state.table = Some(table);
            state.list_table();
            Ok(())
        })
    }

    pub(crate) fn table(&self) -> Option<Arc<Table>> {
        self.state.lock().table.clone()
    }

    /// Where a channel's calls have their IDs, unless the BP itself provides its service.
    pub(super) fn id_field(&self, channel: u16) -> Option<IdField> {
        let state = self.state.lock();
        let field = state.table.as_ref()?.id_field(channel)?;
        let place = state.places.get(usize::from(channel))?;
        (place.standing != Standing::Active).then_some(field)
    }

    pub(crate) fn entry(&self, channel: u16) -> Option<Entry> {
        self.state.lock().entry(channel)
    }

    pub(crate) fn find(&self, name: Name) -> Option<Entry> {
        let state = self.state.lock();
        state.entry(state.find(name)?)
    }

    /// Takes a channel whose entry has changed, come or gone.
    pub(crate) fn next_change(&self) -> Option<u16> {
        self.state.lock().changed.pop()
    }

    /// Gives back a change that could not be followed.
    pub(crate) fn put_off(&self, channel: u16, delay: Msecs) {
        self.state.lock().changed.insert(channel);
        self.alarm.set(delay);
    }

    /// Waits until the nodes have followed the changes so far.
    pub(crate) fn await_nodes(&self) {
        self.alarm.flush();
    }

    pub(crate) fn set_has_node(&self, channel: u16, has_node: bool) {
        self.state.lock().place(channel).has_node = has_node;
    }
}
