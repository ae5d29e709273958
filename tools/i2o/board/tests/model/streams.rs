// SPDX-License-Identifier: GPL-2.0

//! The console and IP, and through them the library's hooks for both.

use i2o_bp::{Class, LaneId, ServiceKind};
use i2o_proto::extended::wire::Announcement;
use i2o_proto::extended::Shape;
use smoltcp::phy::ChecksumCapabilities;
use smoltcp::wire::{
    Icmpv4Packet, Icmpv4Repr, IpProtocol, Ipv4Address, Ipv4Packet, Ipv4Repr, TcpControl, TcpPacket,
    TcpRepr, TcpSeqNumber,
};

use crate::agent::Agent;
use crate::log;
use crate::peer::{lane, Peer};

const CONSOLE: LaneId = lane(250, Class::Reliable);
const NET: LaneId = lane(251, Class::Normal);
const MP: Ipv4Address = Ipv4Address::new(169, 254, 20, 1);
const BP: Ipv4Address = Ipv4Address::new(169, 254, 20, 2);

/// One that takes messages of up to `longest` bytes on the channel of `lane`.
fn peer(lane: LaneId, longest: u32) -> Peer {
    let mut peer = Peer::sized(Agent::new("--extended --firmware services"), 256, 2044);
    peer.engine.offer_services(0);
    peer.open(3, Shape::new(0, 64));
    peer.open(lane.channel, Shape::new(0, longest));
    peer.engine.open(lane, longest);
    peer.challenge(0x8bad_f00d);
    peer
}

fn screen(peer: &mut Peer) -> String {
    let bytes = std::iter::from_fn(|| peer.hear(CONSOLE)).flatten();
    String::from_utf8(bytes.collect()).unwrap()
}

fn typed(peer: &mut Peer, keys: &str) -> String {
    peer.say(CONSOLE, keys.as_bytes()).unwrap();
    screen(peer)
}

#[test]
fn both_are_message_services() {
    let announcements = peer(NET, 64).announcements;
    let found = announcements.iter().filter_map(|(channel, it)| match it {
        Announcement::Offered(it) if it.kind == ServiceKind::Messages => {
            Some((*channel, it.name.as_bytes(), it.version))
        }
        _ => None,
    });
    let expected = [(250, &b"console"[..], 1), (251, b"net", 1)];
    assert_eq!(found.collect::<Vec<_>>(), expected);
}

#[test]
fn the_console_edits_lines_and_runs_commands() {
    // So short that most output takes several messages.
    let mut peer = peer(CONSOLE, 16);
    assert_eq!(screen(&mut peer), "bp> ");
    peer.call(3, "add ::/0 via fe80::1");
    for (keys, shown) in [
        ("\x7frou", "rou"),
        ("x\x7ftes\r", "x\x08 \x08tes\r\n::/0 via fe80::1\r\nbp> "),
        ("\nlog a b\n", "log a b\r\nbp> "),
        ("\rx\r", "\r\nbp> x\r\nunknown command; try help\r\nbp> "),
    ] {
        assert_eq!(typed(&mut peer, keys), shown);
    }
    assert_eq!(log::lines(&mut peer).last().unwrap(), "3 0 a b");
    assert!(typed(&mut peer, "help\r").contains("\r\nlog TEXT "));
    assert!(typed(&mut peer, "uptime\r").starts_with("uptime\r\nup "));
    assert_eq!(typed(&mut peer, &"x".repeat(2000)).len(), 1024);
}

#[test]
fn each_terminal_gets_one_prompt_and_nothing_older() {
    let mut peer = peer(CONSOLE, 4096);
    assert_eq!(screen(&mut peer), "bp> ");
    peer.engine.close(CONSOLE);
    peer.exchange();
    assert_eq!(typed(&mut peer, "help\r"), "");
    peer.engine.open(CONSOLE, 4096);
    assert_eq!(screen(&mut peer), "bp> ");

    // The BP hears of both changes in one poll.
    peer.run("hang");
    peer.engine.close(CONSOLE);
    peer.exchange();
    peer.engine.open(CONSOLE, 4096);
    peer.exchange();
    peer.run("resume");
    assert_eq!(screen(&mut peer), "bp> ");

    peer.challenge(0x8000_0001);
    assert_eq!(screen(&mut peer), "bp> ");
}

fn send_ip(peer: &mut Peer, next_header: IpProtocol, payload: &[u8]) {
    let header = Ipv4Repr {
        src_addr: MP,
        dst_addr: BP,
        next_header,
        payload_len: payload.len(),
        hop_limit: 64,
    };
    let mut packet = Ipv4Packet::new_unchecked([&[0; 20], payload].concat());
    header.emit(&mut packet, &ChecksumCapabilities::default());
    peer.say(NET, &packet.into_inner()).unwrap();
}

fn receive_ip(peer: &mut Peer) -> Option<Vec<u8>> {
    let bytes = peer.hear(NET)?;
    let packet = Ipv4Packet::new_checked(&bytes[..]).unwrap();
    assert!(packet.verify_checksum() && (packet.src_addr(), packet.dst_addr()) == (BP, MP));
    Some(packet.payload().into())
}

/// Tells whether the BP has answered.
fn ping(peer: &mut Peer, len: usize) -> bool {
    let (ident, seq_no, data) = (1, 2, &vec![0x5a; len][..]);
    let checksums = ChecksumCapabilities::default();
    let mut request = vec![0; 8 + len];
    Icmpv4Repr::EchoRequest {
        ident,
        seq_no,
        data,
    }
    .emit(&mut Icmpv4Packet::new_unchecked(&mut request), &checksums);
    send_ip(peer, IpProtocol::Icmp, &request);
    let Some(reply) = receive_ip(peer) else {
        return false;
    };
    let reply = Icmpv4Repr::parse(&Icmpv4Packet::new_unchecked(&reply), &checksums);
    assert!(
        reply
            == Ok(Icmpv4Repr::EchoReply {
                ident,
                seq_no,
                data
            })
    );
    true
}

#[test]
fn ping_is_answered_up_to_the_longest_packet_and_nonsense_is_not() {
    let mut peer = peer(NET, 65535);
    for nonsense in [&[][..], &[0x45], &[0x60; 40], &[0x45; 100]] {
        peer.say(NET, nonsense).unwrap();
        assert_eq!(peer.hear(NET), None);
    }
    assert!([0, 56, 65535 - 28].iter().all(|len| ping(&mut peer, *len)));
}

#[test]
fn a_packet_that_cannot_go_holds_up_no_other() {
    let mut peer = peer(NET, 1500);
    assert!(!ping(&mut peer, 1473) && ping(&mut peer, 1472));
    peer.engine.close(NET);
    peer.exchange();
    assert!(!ping(&mut peer, 1));
    peer.engine.open(NET, 1500);
    assert!(ping(&mut peer, 2));
}

/// The MP's end of a TCP connection.
struct Connection {
    ports: (u16, u16),
    sent: TcpSeqNumber,
    received: Option<TcpSeqNumber>,
    /// What the BP has sent, and the last flag that it has set.
    data: Vec<u8>,
    control: TcpControl,
}

impl Connection {
    fn open(peer: &mut Peer, ports: (u16, u16)) -> Self {
        let mut connection = Self {
            ports,
            sent: TcpSeqNumber(1000),
            received: None,
            data: Vec::new(),
            control: TcpControl::None,
        };
        connection.send(peer, TcpControl::Syn, &[]);
        connection
    }

    /// Sends a segment, and checks that the BP acknowledges it.
    fn send(&mut self, peer: &mut Peer, control: TcpControl, payload: &[u8]) {
        let (checksums, is_first) = (ChecksumCapabilities::default(), self.received.is_none());
        let segment = TcpRepr {
            src_port: self.ports.0,
            dst_port: self.ports.1,
            control,
            seq_number: self.sent,
            ack_number: self.received,
            window_len: u16::MAX,
            window_scale: is_first.then_some(7),
            max_seg_size: is_first.then_some(65495),
            sack_permitted: false,
            sack_ranges: [None; 3],
            timestamp: None,
            payload,
        };
        let mut bytes = vec![0; segment.buffer_len()];
        let mut packet = TcpPacket::new_unchecked(&mut bytes);
        segment.emit(&mut packet, &MP.into(), &BP.into(), &checksums);
        send_ip(peer, IpProtocol::Tcp, &bytes);
        self.sent += segment.segment_len();

        let mut acknowledged = None;
        while let Some(bytes) = receive_ip(peer) {
            let packet = TcpPacket::new_unchecked(&bytes);
            let answer = TcpRepr::parse(&packet, &BP.into(), &MP.into(), &checksums).unwrap();
            // On a slow machine, TCP's timers repeat segments of any connection.
            if answer.dst_port != self.ports.0 {
                continue;
            }
            acknowledged = answer.ack_number;
            if self.received.is_none_or(|next| next == answer.seq_number) {
                self.received = Some(answer.seq_number + answer.segment_len());
                self.data.extend(answer.payload);
                if answer.control != TcpControl::None {
                    self.control = answer.control;
                }
            }
        }
        assert_eq!(acknowledged, Some(self.sent));
    }
}

#[test]
fn tcp_echoes_and_discards_more_than_its_buffers_hold() {
    let mut peer = peer(NET, 65535);
    let data: Vec<_> = (0..1_200_000u32).map(|index| (index % 251) as u8).collect();
    for (port, expected) in [(7, &data[..]), (9, &[])] {
        let mut connection = Connection::open(&mut peer, (5000 + port, port));
        for part in data.chunks(65495) {
            connection.send(&mut peer, TcpControl::None, part);
        }
        connection.send(&mut peer, TcpControl::Fin, &[]);
        assert!(connection.data == expected && connection.control == TcpControl::Fin);
    }
}

#[test]
fn a_port_takes_32_connections_at_a_time() {
    let mut peer = peer(NET, 65535);
    let mut answer = |ports| Connection::open(&mut peer, ports).control;
    assert!((5000..5032).all(|port| answer((port, 7)) == TcpControl::Syn));
    assert_eq!(answer((6000, 7)), TcpControl::Rst);
    assert_eq!(answer((6001, 9)), TcpControl::Syn);
    assert_eq!(answer((6002, 80)), TcpControl::Rst);
}
