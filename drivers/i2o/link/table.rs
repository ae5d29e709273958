// SPDX-License-Identifier: GPL-2.0

//! The administrator's table: services that the BP does not announce, and the rules for them.

use super::{
    error::{
        LinkError,
        LinkResult, //
    },
    slab::table, //
};
use crate::proto::{
    abi::{
        Direction,
        Provider,
        ServiceKind,
        I2O_MAX_RULES, //
    },
    config::Config,
    extended::CHANNELS,
    header::Header,
    rules::{
        Classifier,
        IdField,
        Rule, //
    },
    service::Service, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

const MAX_DEPTH: u32 = 4096;

/// The most bytes for the unread messages of all rules' services.
const MAX_MEMORY: u32 = 16 << 20;

/// What becomes of the classic messages that the rules give a channel.
#[derive(Clone, Copy)]
pub(crate) enum Intake {
    /// They wait to be read. Beyond `depth` of them, the link pauses unless the channel `drops`.
    Queue { depth: u32, drops: bool },
    /// They are replies.
    Calls(IdField),
}

impl Intake {
    pub(crate) const DEFAULT_DEPTH: u32 = 32;
    pub(crate) const DEFAULT: Self = Self::Queue {
        depth: Self::DEFAULT_DEPTH,
        drops: false,
    };

    pub(super) fn never_waits(self) -> bool {
        !matches!(self, Self::Queue { drops: false, .. })
    }
}

/// What the table says of one channel.
#[derive(Clone, Copy)]
pub(crate) enum Declaration {
    /// It has a node, but no name.
    Node,
    /// A program on this side provides the service.
    Mp(Service),
    Rule(Service, Intake),
}

impl Declaration {
    pub(crate) fn service(&self) -> Option<(Service, Provider)> {
        match *self {
            Self::Node => None,
            Self::Mp(service) => Some((service, Provider::Mp)),
            Self::Rule(service, _) => Some((service, Provider::Rule)),
        }
    }

    fn check(&self, channel: u16, config: &Config<'_>) -> LinkResult {
        let fits = |offset: u16, len: u8| {
            u32::from(offset) + u32::from(len) <= config.format.max_len.into()
        };
        match *self {
            Self::Node => Ok(()),
            _ if channel == 0 => Err(LinkError::Invalid(c"channel 0 cannot have a name")),
            Self::Mp(_) if !config.extended => Err(LinkError::Unsupported(
                c"a service of the MP needs extended=1",
            )),
            Self::Mp(_) => Ok(()),
            Self::Rule(service, Intake::Queue { depth, .. }) => {
                require(service.kind == ServiceKind::Messages, c"calls need id-len")?;
                require((1..=MAX_DEPTH).contains(&depth), c"depth is from 1 to 4096")
            }
            Self::Rule(service, Intake::Calls(id)) => {
                require(service.kind == ServiceKind::Calls, c"only calls have an ID")?;
                require((1..=4).contains(&id.len), c"id-len is from 1 to 4")?;
                let is_inside = fits(id.request_offset, id.len) && fits(id.reply_offset, id.len);
                require(is_inside, c"the ID lies beyond the end of a frame")
            }
        }
    }
}

fn require(condition: bool, otherwise: &'static CStr) -> LinkResult {
    condition.then_some(()).ok_or(LinkError::Invalid(otherwise))
}

#[derive(Default)]
struct Row {
    declaration: Option<Declaration>,
    has_rule: bool,
    /// The first of its rules that covers sending.
    sending: Option<Rule>,
}

/// It never changes. A new one replaces it.
pub(crate) struct Table {
    /// One for each channel.
    rows: KVVec<Row>,
    classifier: Classifier<KVVec<(Rule, usize)>>,
}

impl Table {
    /// Checks a whole table. The `rules` come in their order of precedence.
    pub(crate) fn new(
        config: &Config<'_>,
        declarations: impl Iterator<Item = LinkResult<(u16, Declaration)>>,
        rules: impl Iterator<Item = LinkResult<Rule>> + Clone,
    ) -> LinkResult<Arc<Self>> {
        let count = rules.clone().count();
        require(
            count <= I2O_MAX_RULES as usize,
            c"a table has at most 512 rules",
        )?;

        let mut rows = table(CHANNELS.into(), Row::default)?;
        let mut messages = 0;
        for item in declarations {
            let (channel, declaration) = item?;
            declaration.check(channel, config)?;
            let name = |it: Option<Declaration>| Some(it?.service()?.0.name);
            let own = name(Some(declaration));
            let is_taken = own.is_some() && rows.iter().any(|it| name(it.declaration) == own);
            require(!is_taken, c"two services have one name")?;
            let row = rows
                .get_mut(usize::from(channel))
                .ok_or(LinkError::NO_CHANNEL)?;
            require(
                row.declaration.replace(declaration).is_none(),
                c"a channel is declared twice",
            )?;
            if let Declaration::Rule(_, Intake::Queue { depth, .. }) = declaration {
                messages += depth;
            }
        }
        let is_affordable = messages <= MAX_MEMORY / config.layout.frame_size;
        require(is_affordable, c"the depths need more than 16 MiB")?;

        let mut ranked = table(count, <(Rule, usize)>::default)?;
        for ((rank, rule), (place, _)) in (0..).zip(rules).zip(ranked.iter_mut()) {
            *place = Rule { rank, ..rule? };
            let end = u32::from(place.view.offset) + u32::from(place.view.len);
            require(
                end <= config.format.max_len.into(),
                c"a value lies beyond the end of a frame",
            )?;
            let row = rows
                .get_mut(usize::from(place.channel))
                .filter(|it| it.takes_rules());
            let row = row.ok_or(LinkError::Invalid(
                c"a rule's channel needs the provider rule",
            ))?;
            row.has_rule = true;
            if place.view.covers(Direction::Tx) {
                row.sending.get_or_insert(*place);
            }
        }
        let is_complete = rows.iter().all(|it| it.has_rule == it.takes_rules());
        require(is_complete, c"a service with the provider rule has no rule")?;

        let classifier = Classifier::new(ranked);
        Ok(Arc::new(Self { rows, classifier }, GFP_KERNEL).map_err(Error::from)?)
    }

    pub(crate) fn declaration(&self, channel: u16) -> Option<Declaration> {
        self.rows.get(usize::from(channel))?.declaration
    }

    pub(crate) fn declarations(&self) -> impl Iterator<Item = (u16, Declaration)> + '_ {
        (0..CHANNELS).filter_map(|channel| Some((channel, self.declaration(channel)?)))
    }

    pub(crate) fn rule(&self, rank: u16) -> Option<&Rule> {
        self.classifier.rules().find(|it| it.rank == rank)
    }

    pub(super) fn has_rules(&self) -> bool {
        self.classifier.rules().next().is_some()
    }

    /// There is one for each channel that has rules.
    pub(super) fn intake(&self, channel: u16) -> Option<Intake> {
        match self.declaration(channel)? {
            Declaration::Rule(_, intake) => Some(intake),
            _ => None,
        }
    }

    /// How many classic messages a channel other than 0 holds.
    pub(super) fn depth(&self, channel: u16) -> u32 {
        match self.intake(channel) {
            Some(Intake::Queue { depth, .. }) => depth,
            _ => 0,
        }
    }

    pub(super) fn id_field(&self, channel: u16) -> Option<IdField> {
        match self.intake(channel)? {
            Intake::Calls(field) => Some(field),
            Intake::Queue { .. } => None,
        }
    }

    /// The `Type` and the `Version` for a channel's messages, as far as its rules name them.
    pub(super) fn defaults(&self, channel: u16) -> Option<(Option<u8>, Option<u8>)> {
        let Rule { view, sight, .. } = self.rows.get(usize::from(channel))?.sending?;
        Some((
            view.has_kind.then_some(sight.kind),
            view.has_version.then_some(sight.version),
        ))
    }

    /// The channel to which a classic message belongs.
    pub(super) fn sort(&self, direction: Direction, header: Header, data: &[u8]) -> u16 {
        self.classifier.channel(direction, header, data)
    }
}

impl Row {
    fn takes_rules(&self) -> bool {
        matches!(self.declaration, Some(Declaration::Rule(..)))
    }
}
