// SPDX-License-Identifier: GPL-2.0

//! What the module's parts share: its configuration and its links.

use crate::{
    link::Link,
    proto::{
        config::Config,
        settings::Settings, //
    },
    sys::{
        global::{
            Global,
            Published, //
        },
        glue, //
    }, //
};
use kernel::{
    device::Device,
    new_mutex,
    prelude::*,
    sync::{
        aref::ARef,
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
    /// The device of each `/dev/i2oN` that exists, with its N.
    #[pin]
    nodes: Mutex<KVec<(u32, ARef<Device>)>>,
}

impl Registry {
    pub(crate) fn publish(config: Config<'static>, settings: Settings) -> Result<Published<Self>> {
        let registry = pin_init!(Self {
            config,
            settings,
            links <- new_mutex!(KVec::new()),
            nodes <- new_mutex!(KVec::new()),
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

    /// Lists the device of a link's node. The result must be dropped before the node is.
    pub(crate) fn add_node(self: Arc<Self>, id: u32, node: &Device) -> Result<NodeListing> {
        self.nodes.lock().push((id, node.into()), GFP_KERNEL)?;
        glue::i2o_notify(id);
        Ok(NodeListing { registry: self, id })
    }

    /// Runs `access` on the device of a link's node, if it has one, which stays meanwhile.
    pub(crate) fn with_node(&self, id: u32, access: impl FnOnce(&Device)) {
        let nodes = self.nodes.lock();
        nodes
            .iter()
            .find(|it| it.0 == id)
            .inspect(|it| access(&it.1));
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
        let id = self.link.context().id;
        if let Some(slot) = self.registry.links.lock().get_mut(id as usize) {
            *slot = None;
        }
        glue::i2o_notify(id);
    }
}

/// Keeps a node listed.
pub(crate) struct NodeListing {
    registry: Arc<Registry>,
    id: u32,
}

impl Drop for NodeListing {
    fn drop(&mut self) {
        self.registry.nodes.lock().retain(|it| it.0 != self.id);
    }
}
