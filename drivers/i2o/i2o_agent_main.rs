// SPDX-License-Identifier: GPL-2.0

//! Messages to and from a bridge processor (BP) behind the I2O unit of a GT-64120.
//!
//! This side is the *agent*: the BP owns all queues and frames, and we reach them over PCI. Calls
//! go one way, downwards:
//!
//! ```text
//! api    the device node, netlink and kernel clients, which translate arguments
//! link   state, the send queue, the receive queues, and who waits for what
//! hw     registers, ports and checked frames
//! sys    safe wrappers over the kernel's C
//! ```
//!
//! [`proto`] has the logic that needs no kernel. See also `Documentation/i2o/internals.rst`.

mod api;
mod driver;
mod hw;
mod link;
mod params;
// It is also a library, whose users need more of it than we do.
#[allow(dead_code, unreachable_pub)]
mod proto;
mod registry;
mod sys;

use crate::{
    proto::config::Invalid,
    registry::Registry, //
};
use kernel::{
    pci,
    prelude::*, //
};

module! {
    type: Agent,
    name: "i2o_agent",
    description: "GT-64120 I2O messaging agent",
    license: "GPL",
    params: {
        address_mask: u32 {
            default: 0x1fff_ffff,
            description: "Turns a BP address into a BAR0 offset (default: 0x1fffffff)",
        },
        area_offset: u32 {
            default: 0x0400_0000,
            description: "Where the queues and frames lie in BAR0 (default: 0x4000000)",
        },
        area_size: u32 {
            default: 0x0200_0000,
            description: "The size of that area (default: 0x2000000)",
        },
        frame_size: u32 {
            default: 2048,
            description: "The size of a frame, with its header (default: 2048)",
        },
        length_has_header: bool {
            default: true,
            description: "MsgLen counts the header (default: 1)",
        },
        msg_version: u8 {
            default: 1,
            description: "Version of sent messages (default: 1)",
        },
        type_urgent: u8 {
            default: 0,
            description: "Type of urgent messages (default: 0)",
        },
        type_reliable: u8 {
            default: 1,
            description: "Type of reliable messages (default: 1)",
        },
        type_normal: u8 {
            default: 2,
            description: "Type of normal messages (default: 2)",
        },
        queue_registers: bool {
            default: true,
            description: "Registers 0x50 to 0x7c can be read (default: 1)",
        },
        read_back: bool {
            default: false,
            description: "Read a frame back before posting it (default: 0)",
        },
        swap_words: bool {
            default: false,
            description: "The BP's bridge reverses each word of a frame (default: 0)",
        },
        rx_queue_kib: u32 {
            default: 1024,
            description: "KiB for received messages, for each device (default: 1024)",
        },
        poll_ms: u32 {
            default: 0,
            description: "Use no interrupt, and poll so often (default: 0)",
        },
        irq_limit: u32 {
            default: 20_000,
            description: "Unclaimed interrupts a second that mean a stuck line (default: 20000)",
        },
        extended: bool {
            default: false,
            description: "Extend the link if the BP offers that (default: 0)",
        },
        extended_memory_kib: u32 {
            default: 32768,
            description: "KiB by which its receive rings may grow (default: 32768)",
        },
        push: bool {
            default: false,
            description: "Let an extended BP write its frames into our memory (default: 0)",
        },
        pull: bool {
            default: false,
            description: "Have a DMA engine copy long frames from the BP (default: 0)",
        },
        dump_size: u32 {
            default: 0,
            description: "Bytes of the BP's memory that a dump may read (default: 0)",
        },
        hang_ms: u32 {
            default: 5000,
            description: "The BP has hung after so long; 0 for never (default: 5000)",
        },
        inflight_cap: u32 {
            default: 0,
            description: "Cap on messages in flight, but for urgent ones (default: 0)",
        },
        busy_poll_us: u32 {
            default: 0,
            description: "A reader polls for so long before it sleeps (default: 0)",
        },
        allow_doorbell: bool {
            default: false,
            description: "The firmware handles its doorbell (default: 0)",
        },
        allow_message1: bool {
            default: false,
            description: "The firmware handles message register 1 (default: 0)",
        },
        stage_offset: u32 {
            default: 0,
            description: "Where a boot ROM image is staged in BAR0 (default: 0)",
        },
        stage_size: u32 {
            default: 0,
            description: "The size of that region; 0 for none (default: 0)",
        },
    },
}

/// The fields drop from top to bottom, so the devices go before what they use.
struct Agent {
    _driver: Pin<KBox<kernel::driver::Registration<pci::Adapter<driver::Driver>>>>,
    _netlink: sys::genl::Registration,
    _registry: sys::global::Published<Registry>,
}

impl kernel::Module for Agent {
    fn init(module: &'static ThisModule) -> Result<Self> {
        let (config, settings) = params::read().map_err(|Invalid(text)| {
            pr_err!("{}\n", text);
            EINVAL
        })?;
        let registry = Registry::publish(config, settings)?;
        let netlink = api::netlink::register()?;
        let driver = kernel::driver::Registration::new(c"i2o_agent", module);
        Ok(Self {
            _driver: KBox::pin_init(driver, GFP_KERNEL)?,
            _netlink: netlink,
            _registry: registry,
        })
    }
}
