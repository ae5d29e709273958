// SPDX-License-Identifier: GPL-2.0

//! Keeps a node `/dev/i2oNcM` for each entry of a link's directory.

use super::{
    announcer,
    chardev::{
        self,
        Node, //
    }, //
};
use crate::{
    link::{
        Entry,
        Link, //
    },
    proto::extended::CHANNELS,
    sys::sync::{
        new_lock,
        Mutex, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc,
    time::Msecs, //
};

/// The time between tries to make a node.
const RETRY: Msecs = 100;

struct Published {
    entry: Entry,
    node: Pin<KBox<Node>>,
}

struct Worker {
    link: Arc<Link>,
    nodes: Mutex<KVec<Published>>,
}

impl Worker {
    fn run(&self) {
        let (directory, nodes) = (&self.link.context().directory, &mut *self.nodes.lock());
        // A BP can keep this up for ever. Each further change sets the alarm.
        for channel in core::iter::from_fn(|| directory.next_change()).take(CHANNELS.into()) {
            if self.update(nodes, channel).is_err() {
                directory.put_off(channel, RETRY);
                break;
            }
        }
    }

    fn update(&self, nodes: &mut KVec<Published>, channel: u16) -> Result {
        let context = self.link.context();
        let entry = context.directory.entry(channel).map(|it| Entry {
            has_node: true,
            ..it
        });
        let index = nodes.iter().position(|it| it.entry.channel == channel);
        match (index.and_then(|index| nodes.get_mut(index)), entry) {
            (Some(old), Some(entry)) if entry.has_same_node(&old.entry) => {
                if core::mem::replace(&mut old.entry, entry) != entry {
                    announcer::service_change(&self.link, &entry, Some(&old.node));
                }
                return Ok(());
            }
            _ => index
                .and_then(|index| nodes.remove(index).ok())
                .map_or((), |old| self.remove(old)),
        }
        if let Some(entry) = entry {
            let node = chardev::register(&self.link, Some(entry))?;
            nodes.push(Published { entry, node }, GFP_KERNEL)?;
            context.directory.set_has_node(channel, true);
            announcer::service_change(&self.link, &entry, nodes.last().map(|it| &*it.node));
        }
        Ok(())
    }

    fn remove(&self, published: Published) {
        let (context, entry) = (self.link.context(), published.entry);
        context.directory.set_has_node(entry.channel, false);
        drop(published);
        let entry = Entry {
            has_node: false,
            is_present: false,
            ..entry
        };
        announcer::service_change(&self.link, &entry, None);
    }
}

/// The nodes follow the directory until this is dropped.
pub(crate) struct Nodes(Arc<Worker>);

impl Nodes {
    pub(crate) fn new(link: Arc<Link>) -> Result<Self> {
        let nodes = new_lock!(KVec::new())?;
        let this = Self(Arc::new(Worker { link, nodes }, GFP_KERNEL)?);
        this.0
            .link
            .context()
            .directory
            .alarm
            .start(this.0.clone(), Worker::run)?;
        this.0.run();
        Ok(this)
    }
}

impl Drop for Nodes {
    fn drop(&mut self) {
        self.0.link.context().directory.alarm.stop();
        while let Some(published) = self.0.nodes.lock().pop() {
            self.0.remove(published);
        }
    }
}
