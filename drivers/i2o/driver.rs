// SPDX-License-Identifier: GPL-2.0

//! Binds a PCI function, and assembles its link.

use crate::{
    api::{
        announcer,
        chardev,
        netlink,
        nodes::Nodes, //
    },
    hw::Unit,
    link::{
        Context,
        Interrupt,
        Link,
        Running, //
    },
    proto::{
        address::Address,
        config::{
            Config,
            Invalid, //
        }, //
    },
    registry::{
        Listing,
        NodeListing,
        Registry, //
    },
    sys, //
};
use kernel::{
    device::Core,
    irq::IrqRequest,
    pci,
    prelude::*, //
};

const GT64120: u32 = 0x4620;

kernel::pci_device_table!(
    PCI_TABLE,
    <Driver as pci::Driver>::IdInfo,
    [(pci::DeviceId::from_id(pci::Vendor::MARVELL, GT64120), ())]
);

pub(crate) struct Driver;

/// A bound function. The fields drop from top to bottom, and that order matters.
pub(crate) struct Binding<'bound> {
    _reboot: Pin<KBox<sys::reboot::Notifier<Link>>>,
    _node_listing: NodeListing,
    _node: Pin<KBox<chardev::Node>>,
    _nodes: Nodes,
    _running: Running<Option<sys::irq::Registration<'bound, Interrupt>>>,
    _listing: Listing,
    _enabled: sys::pci::Enabled<'bound>,
}

impl pci::Driver for Driver {
    type IdInfo = ();
    type Data<'bound> = Binding<'bound>;

    const ID_TABLE: pci::IdTable<Self::IdInfo> = &PCI_TABLE;

    fn probe<'bound>(
        device: &'bound pci::Device<Core<'_>>,
        _info: Option<&'bound Self::IdInfo>,
    ) -> impl PinInit<Self::Data<'bound>, Error> + 'bound {
        let registry = Registry::get()?;
        let (config, settings) = (registry.config, registry.settings);
        check_choice(device, &config)?;

        let mut enabled = sys::pci::Enabled::new(device)?;
        let vectors = interrupt_vectors(device, &mut enabled, &config)?;
        let first = vectors.as_ref().map(|vectors| vectors.index(0));
        let irq = first.transpose()?.map(|it| IrqRequest::from(it).irq());

        let unit = Unit::new(device, &config)?;
        if let Err(Invalid(text)) = settings.check(&config, unit.bar_size()) {
            dev_err!(device, "{}\n", text);
            return Err(EINVAL);
        }
        let listing = registry.clone().add(|id| {
            let context = Context::new(
                id,
                device.as_ref(),
                unit,
                irq,
                &settings,
                &netlink::Listeners,
            )?;
            Link::new(context, announcer::link_event)
        })?;
        let link = &listing.link;

        let running = Running::new(link.clone(), |handler| {
            let request = |vectors| sys::irq::request_shared(vectors, c"i2o", handler);
            vectors.map(request).transpose()
        })?;
        let nodes = Nodes::new(link.clone())?;
        let node = chardev::register(link, None)?;
        let node_listing = registry.add_node(link.context().id, node.device())?;
        let reboot = sys::reboot::Notifier::new(link.clone(), Link::retire);
        let reboot = KBox::pin_init(reboot, GFP_KERNEL)?;

        Ok(Binding {
            _reboot: reboot,
            _node_listing: node_listing,
            _node: node,
            _nodes: nodes,
            _running: running,
            _listing: listing,
            _enabled: enabled,
        })
    }
}

/// Refuses a function that has our ID but is not a bridge processor, or not one to use.
fn check_choice(device: &pci::Device, config: &Config<'_>) -> Result {
    let name = device.as_ref().name().to_str();
    let address = name.ok().and_then(Address::parse).ok_or(ENODEV)?;

    // The router's own host bridge is the same chip, and its BAR0 is our own memory.
    if address.slot() == 0 && sys::pci::is_on_root_bus(device) {
        dev_info!(device, "not binding this machine's own host bridge\n");
        return Err(ENODEV);
    }
    // Function 1 has byte-swapped aliases of the same BARs.
    if address.function() != 0 || !config.devices.contains(address) {
        return Err(ENODEV);
    }
    Ok(())
}

/// Gets whichever kind of interrupt the function has, unless it has none or is to be polled.
fn interrupt_vectors<'bound>(
    device: &'bound pci::Device<Core<'_>>,
    enabled: &mut sys::pci::Enabled<'_>,
    config: &Config<'_>,
) -> Result<Option<pci::IrqVectorRegistration<'bound>>> {
    if config.poll_ms > 0 {
        return Ok(None);
    }
    match device.alloc_irq_vectors(1, 1, pci::IrqTypes::all()) {
        Ok(vectors) => {
            if !matches!(vectors.irq_type(), pci::IrqType::Intx) {
                enabled.set_master();
            }
            Ok(Some(vectors))
        }
        Err(error) if error == ENOMEM => Err(error),
        Err(_) => {
            dev_warn!(device, "no interrupt, so polling\n");
            Ok(None)
        }
    }
}
