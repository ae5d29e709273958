// SPDX-License-Identifier: GPL-2.0

//! Tells everyone of a change: netlink's listeners, udev, and other modules.

use super::{
    chardev::Node,
    netlink, //
};
use crate::{
    link::{
        Context,
        Entry,
        Event,
        Link, //
    },
    registry::Registry,
    sys::glue, //
};
use kernel::prelude::*;

pub(crate) fn link_event(link: &Context, event: Event<'_>) {
    netlink::notify_event(link, event);
    let (Event::State(status), Ok(registry)) = (event, Registry::get()) else {
        return;
    };
    registry.with_node(link.id, |node| {
        let (state, reason, epoch) = (status.state.name(), status.reason.name(), status.epoch);
        let variables = [
            fmt!("I2O_STATE={state}"),
            fmt!("I2O_REASON={reason}"),
            fmt!("I2O_EPOCH={epoch}"),
        ];
        glue::change_uevent(node, variables);
    });
    glue::i2o_notify(link.id);
}

/// An entry without a `node` is gone.
pub(crate) fn service_change(link: &Link, entry: &Entry, node: Option<&Node>) {
    netlink::notify_service(link, entry);
    if let Some(node) = node {
        // A name has only letters, digits and the like.
        let name = entry.name();
        let name = name.as_ref().map_or("", |it| it.as_str());
        let is_present = u8::from(entry.is_present);
        let variables = [fmt!("I2O_SERVICE={name}"), fmt!("I2O_PRESENT={is_present}")];
        glue::change_uevent(node.device(), variables);
    }
    glue::i2o_notify(link.context().id);
}
