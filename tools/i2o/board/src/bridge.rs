// SPDX-License-Identifier: GPL-2.0

//! The socket through which a program on the host plays the BP.
//!
//! Each direction has a thread, which goes through the clients at its own pace. So what a client
//! that has left is still owed never holds up what the next one receives, nor the reverse.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{channel, Receiver, Sender};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread::spawn;

use rustix::event::{poll, PollFd, PollFlags, Timespec};
use socket2::{Domain, SockAddr, Socket, Type};

use crate::firmware::{Exchange, Message};
use crate::{Result, Runner};

/// More than any frame holds, so that a packet that is cut to this is still too long.
const PACKET_ROOM: usize = 0x8000;
const BACKLOG: i32 = 16;
const POISONED: &str = "the bridge has panicked";

/// A listening socket, which is removed when this is dropped. Its threads end with the process.
pub struct Bridge(PathBuf);

impl Bridge {
    /// Listens if the board's command line asks for it.
    pub fn start(runner: &Runner) -> Result<Option<Self>> {
        let (path, exchange) = runner.with(|board| {
            (
                board.invocation.fixed.bridge.clone(),
                board.exchange.clone(),
            )
        });
        let Some((path, exchange)) = path.zip(exchange) else {
            return Ok(None);
        };
        let listener = listen(&path)
            .map_err(|error| format!("cannot listen on {}: {error}", path.display()))?;

        let audience = Arc::new(Audience::default());
        let (newcomers, speakers) = channel();
        spawn({
            let audience = audience.clone();
            move || admit(&listener, &audience, &newcomers)
        });
        spawn({
            let (exchange, wake) = (exchange.clone(), runner.waker());
            move || carry_from_clients(&speakers, &exchange, wake)
        });
        let wake = runner.waker();
        spawn(move || carry_to_clients(&audience, &exchange, wake));
        Ok(Some(Self(path)))
    }
}

impl Drop for Bridge {
    fn drop(&mut self) {
        _ = std::fs::remove_file(&self.0);
    }
}

fn listen(path: &Path) -> io::Result<Socket> {
    let listener = Socket::new(Domain::UNIX, Type::SEQPACKET, None)?;
    listener.bind(&SockAddr::unix(path)?)?;
    listener.listen(BACKLOG)?;
    Ok(listener)
}

/// The clients that may still receive, oldest first.
#[derive(Default)]
struct Audience {
    clients: Mutex<VecDeque<Arc<Socket>>>,
    joined: Condvar,
}

impl Audience {
    fn lock(&self) -> MutexGuard<'_, VecDeque<Arc<Socket>>> {
        self.clients.lock().expect(POISONED)
    }

    fn join(&self, client: Arc<Socket>) {
        let mut clients = self.lock();
        // With no message to send, nothing else would notice that they have left.
        clients.retain(|client| !has_hung_up(client));
        clients.push_back(client);
        self.joined.notify_one();
    }

    /// Waits until there is one.
    fn first(&self) -> Arc<Socket> {
        let clients = self.joined.wait_while(self.lock(), |all| all.is_empty());
        clients.expect(POISONED)[0].clone()
    }

    fn dismiss(&self, client: &Arc<Socket>) {
        self.lock().retain(|other| !Arc::ptr_eq(other, client));
    }
}

fn has_hung_up(client: &Socket) -> bool {
    let mut entry = [PollFd::new(client, PollFlags::empty())];
    poll(&mut entry, Some(&Timespec::default())).is_ok()
        && entry[0].revents().contains(PollFlags::HUP)
}

fn admit(listener: &Socket, audience: &Audience, newcomers: &Sender<Arc<Socket>>) {
    loop {
        let client = match listener.accept() {
            Ok((client, _)) => Arc::new(client),
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Err(error) => return eprintln!("i2o-board: bridge: no more clients: {error}"),
        };
        // As little as holds the longest message, so that back-pressure comes soon.
        _ = client.set_send_buffer_size(PACKET_ROOM);
        audience.join(client.clone());
        _ = newcomers.send(client);
    }
}

/// Returns whether the socket is still good after `error`.
fn survives(error: &io::Error) -> bool {
    let left_unread = error.kind() == ErrorKind::ConnectionReset;
    if left_unread {
        eprintln!("i2o-board: bridge: a client left messages unread in its socket");
    }
    left_unread || error.kind() == ErrorKind::Interrupted
}

fn carry_from_clients(clients: &Receiver<Arc<Socket>>, exchange: &Exchange, wake: impl Fn()) {
    let mut packet = vec![0; PACKET_ROOM];
    for client in clients {
        loop {
            match (&*client).read(&mut packet).map(|len| &packet[..len]) {
                Ok(&[version, kind, ref data @ ..]) => {
                    exchange.from_client.put(Message {
                        kind,
                        version,
                        data: data.to_vec(),
                    });
                    wake();
                }
                Ok([_]) => eprintln!("i2o-board: bridge: dropped a packet with no type"),
                Err(error) if survives(&error) => {}
                Ok([]) | Err(_) => break,
            }
        }
    }
}

fn carry_to_clients(audience: &Audience, exchange: &Exchange, wake: impl Fn()) {
    loop {
        let message = exchange.to_client.peek();
        let packet = [&[message.version, message.kind], &message.data[..]].concat();
        let client = audience.first();
        match client.send(&packet) {
            Ok(_) => {
                exchange.to_client.clear();
                wake();
            }
            Err(error) if survives(&error) => {}
            Err(_) => audience.dismiss(&client),
        }
    }
}
