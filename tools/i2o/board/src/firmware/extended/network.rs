// SPDX-License-Identifier: GPL-2.0

//! The `net` service: an IP stack that answers ping, and has TCP's echo and discard services.

use std::collections::VecDeque;
use std::time::Instant;

use smoltcp::iface::{Config, Interface, PollResult, SocketHandle, SocketSet};
use smoltcp::phy::{Device, DeviceCapabilities, Medium, RxToken, TxToken};
use smoltcp::socket::tcp::{Socket, SocketBuffer, State};
use smoltcp::time::{self, Duration};
use smoltcp::wire::{HardwareAddress, IpAddress, IpCidr};

use crate::firmware::Due;

const ADDRESS: IpCidr = IpCidr::new(IpAddress::v4(169, 254, 20, 2), 24);
const ECHO_PORT: u16 = 7;
const DISCARD_PORT: u16 = 9;

/// For each port. Further connections are refused.
const MAX_SOCKETS: usize = 32;
/// Each way. It holds 16 of the longest packets, so that a stream never waits for the window.
const BUFFER_SIZE: usize = 1 << 20;
/// These free the socket of a peer that has gone without a word.
const KEEP_ALIVE: Duration = Duration::from_secs(20);
const TIMEOUT: Duration = Duration::from_secs(120);

/// The link as the stack sees it, for the length of one call.
struct Wire<'a> {
    input: Option<&'a [u8]>,
    output: &'a mut VecDeque<Vec<u8>>,
}

struct Incoming<'a>(&'a [u8]);
struct Outgoing<'a>(&'a mut VecDeque<Vec<u8>>);

impl RxToken for Incoming<'_> {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        read(self.0)
    }
}

impl TxToken for Outgoing<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, len: usize, fill: F) -> R {
        let mut packet = vec![0; len];
        let result = fill(&mut packet);
        self.0.push_back(packet);
        result
    }
}

impl Device for Wire<'_> {
    type RxToken<'a>
        = Incoming<'a>
    where
        Self: 'a;
    type TxToken<'a>
        = Outgoing<'a>
    where
        Self: 'a;

    fn receive(&mut self, _: time::Instant) -> Option<(Incoming<'_>, Outgoing<'_>)> {
        Some((Incoming(self.input.take()?), Outgoing(self.output)))
    }

    fn transmit(&mut self, _: time::Instant) -> Option<Outgoing<'_>> {
        Some(Outgoing(self.output))
    }

    fn capabilities(&self) -> DeviceCapabilities {
        let mut capabilities = DeviceCapabilities::default();
        capabilities.medium = Medium::Ip;
        capabilities.max_transmission_unit = i2o_bp::MAX_PACKET as usize;
        capabilities
    }
}

pub struct Network {
    /// The packets that the agent has yet to get.
    pub output: VecDeque<Vec<u8>>,
    interface: Interface,
    sockets: SocketSet<'static>,
    /// Each socket with its port.
    ports: Vec<(SocketHandle, u16)>,
    booted: Instant,
    timer: Due,
}

impl Network {
    pub fn new(booted: Instant) -> Self {
        let (mut config, mut output) = (Config::new(HardwareAddress::Ip), VecDeque::new());
        config.random_seed = fastrand::u64(..);
        let mut wire = Wire {
            input: None,
            output: &mut output,
        };
        let mut interface = Interface::new(config, &mut wire, time::Instant::ZERO);
        interface.update_ip_addrs(|addresses| addresses.extend([ADDRESS]));
        Self {
            output,
            interface,
            sockets: SocketSet::new(Vec::new()),
            ports: Vec::new(),
            booted,
            timer: Due::Never,
        }
    }

    fn now(&self) -> time::Instant {
        time::Instant::from_micros(self.booted.elapsed().as_micros() as i64)
    }

    /// Takes a packet. TCP answers only in [`Self::run`], so that a burst gets one acknowledgement.
    pub fn input(&mut self, packet: &[u8]) {
        self.listen(ECHO_PORT);
        self.listen(DISCARD_PORT);
        let now = self.now();
        let mut wire = Wire {
            input: Some(packet),
            output: &mut self.output,
        };
        (self.interface).poll_ingress_single(now, &mut wire, &mut self.sockets);
        self.timer = Due::Now;
    }

    /// When to call [`Self::run`]. While packets wait, TCP would only add copies of them.
    pub fn due(&self) -> Due {
        match self.output.is_empty() {
            true => self.timer,
            false => Due::Never,
        }
    }

    /// Serves the connections, and sends what TCP has to send.
    pub fn run(&mut self) {
        for &(handle, port) in &self.ports {
            serve(self.sockets.get_mut(handle), port);
        }
        let now = self.now();
        let mut wire = Wire {
            input: None,
            output: &mut self.output,
        };
        while self
            .interface
            .poll_egress(now, &mut wire, &mut self.sockets)
            != PollResult::None
        {}

        let is_closed = |socket: &Socket<'_>| socket.state() == State::Closed;
        let closed =
            (self.ports).extract_if(.., |(handle, _)| is_closed(self.sockets.get(*handle)));
        for (handle, _) in closed.collect::<Vec<_>>() {
            self.sockets.remove(handle);
        }
        let delay = self.interface.poll_delay(now, &self.sockets);
        self.timer = delay.map_or(Due::Never, |delay| Due::At(Instant::now() + delay.into()));
    }

    /// Sees to it that a socket waits for a connection to `port`, as each takes only one.
    fn listen(&mut self, port: u16) {
        let mut handles = self.ports.iter().filter(|it| it.1 == port).map(|it| it.0);
        if handles.clone().count() == MAX_SOCKETS
            || handles.any(|handle| self.sockets.get::<Socket<'_>>(handle).is_listening())
        {
            return;
        }
        let buffer = || SocketBuffer::new(vec![0; BUFFER_SIZE]);
        let mut socket = Socket::new(buffer(), buffer());
        socket.set_nagle_enabled(false);
        socket.set_ack_delay(None);
        socket.set_keep_alive(Some(KEEP_ALIVE));
        socket.set_timeout(Some(TIMEOUT));
        socket.listen(port).expect("a new socket cannot listen");
        self.ports.push((self.sockets.add(socket), port));
    }
}

/// Echoes or discards what has come, and closes a connection once its peer has.
fn serve(socket: &mut Socket<'_>, port: u16) {
    if port == ECHO_PORT {
        let room = socket.send_capacity() - socket.send_queue();
        let mut data = vec![0; room.min(socket.recv_queue())];
        // These fail only on a connection that has ended.
        if let Ok(len) = socket.recv_slice(&mut data) {
            _ = socket.send_slice(&data[..len]);
        }
    } else {
        while socket.recv(|data| (data.len(), !data.is_empty())) == Ok(true) {}
    }
    if socket.state() == State::CloseWait && !socket.can_recv() {
        socket.close();
    }
}
