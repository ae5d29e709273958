// SPDX-License-Identifier: GPL-2.0

//! What the module's parts share: its configuration and its links.

use crate::{
    link::Link,
    proto::{
        config::Config,
        settings::Settings, //
    },
    sys::global::{
        Global,
        Published, //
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

static REGISTRY: Global<Registry> = Global::new();

#[pin_data]
pub(crate) struct Registry {
    pub(crate) config: Config<'static>,
    /// The first settings of each link.
    pub(crate) settings: Settings,
    /// Indexed by ID.
    #[pin]
    links: Mutex<KVec<Option<Arc<Link>>>>,
}

impl Registry {
    pub(crate) fn publish(config: Config<'static>, settings: Settings) -> Result<Published<Self>> {
        let registry = pin_init!(Self {
            config,
            settings,
            links <- new_mutex!(KVec::new()),
        });
        Ok(REGISTRY.publish(Arc::pin_init(registry, GFP_KERNEL)?))
    }

    pub(crate) fn get() -> Result<Arc<Self>> {
        REGISTRY.get()
    }

    /// Lists the link that `make` makes with the lowest free ID.
    pub(crate) fn add(
        self: Arc<Self>,
        make: impl FnOnce(u32) -> Result<Arc<Link>>,
    ) -> Result<Listing> {
        let mut links = self.links.lock();
        if links.iter().all(Option::is_some) {
            links.push(None, GFP_KERNEL)?;
        }
        let mut slots = (0..).zip(links.iter_mut());
        let (id, slot) = slots.find(|(_, slot)| slot.is_none()).ok_or(ENOSPC)?;
        let link = slot.insert(make(id)?).clone();
        drop(links);
        Ok(Listing {
            registry: self,
            link,
        })
    }

    pub(crate) fn link(&self, id: u32) -> Option<Arc<Link>> {
        self.links.lock().get(id as usize)?.clone()
    }

    /// The link with the lowest ID from `id` up.
    pub(crate) fn link_from(&self, id: u32) -> Option<Arc<Link>> {
        let links = self.links.lock();
        links.iter().skip(id as usize).flatten().next().cloned()
    }
}

/// Keeps a link listed, and its ID taken.
pub(crate) struct Listing {
    registry: Arc<Registry>,
    pub(crate) link: Arc<Link>,
}

impl Drop for Listing {
    fn drop(&mut self) {
        if let Some(slot) = self
            .registry
            .links
            .lock()
            .get_mut(self.link.context().id as usize)
        {
            *slot = None;
        }
    }
}
