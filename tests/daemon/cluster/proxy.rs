//! A proxy in front of a node's cluster port. It knows a calling node by its address.

use std::collections::HashSet;
use std::io::{Read, Write};
use std::net::{IpAddr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex};
use std::thread;

pub struct Proxy {
    pub address: SocketAddr,
    gate: Arc<Gate>,
}

#[derive(Default)]
struct Gate {
    state: Mutex<State>,
    opened: Condvar,
}

#[derive(Default)]
struct State {
    cut_off: HashSet<IpAddr>,
    sockets: Vec<TcpStream>,
    is_closed: bool,
}

impl Proxy {
    pub fn to(target: SocketAddr) -> Self {
        let listener = TcpListener::bind((target.ip(), 0)).unwrap();
        let proxy = Self { address: listener.local_addr().unwrap(), gate: Arc::default() };
        let gate = Arc::clone(&proxy.gate);
        thread::spawn(move || {
            while let Ok((near, caller)) = listener.accept() {
                if gate.state.lock().unwrap().is_closed {
                    return;
                }
                let Ok(far) = TcpStream::connect(target) else { continue };
                gate.state.lock().unwrap().sockets.push(near.try_clone().unwrap());
                for (from, to) in [(near.try_clone().unwrap(), far.try_clone().unwrap()), (far, near)] {
                    let gate = Arc::clone(&gate);
                    thread::spawn(move || gate.carry(caller.ip(), from, to));
                }
            }
        });
        proxy
    }

    /// As with a pulled cable, nobody is told. What was under way arrives late, after [`Self::heal`].
    pub fn cut_off(&self, caller: IpAddr) {
        self.gate.state.lock().unwrap().cut_off.insert(caller);
    }

    pub fn heal(&self) {
        self.gate.state.lock().unwrap().cut_off.clear();
        self.gate.opened.notify_all();
    }

    /// Breaks the open connections, as a firewall does that forgets them.
    pub fn reset(&self) {
        for socket in self.gate.state.lock().unwrap().sockets.drain(..) {
            let _ = socket.shutdown(Shutdown::Both);
        }
    }
}

impl Gate {
    fn carry(&self, caller: IpAddr, mut from: TcpStream, mut to: TcpStream) {
        let _ = to.set_nodelay(true);
        let mut buffer = vec![0; 1 << 16];
        loop {
            let length = from.read(&mut buffer).unwrap_or(0);
            drop(self.opened.wait_while(self.state.lock().unwrap(), |state| state.cut_off.contains(&caller)));
            if length == 0 || to.write_all(&buffer[..length]).is_err() {
                let _ = to.shutdown(Shutdown::Both);
                return;
            }
        }
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.gate.state.lock().unwrap().is_closed = true;
        self.heal();
        self.reset();
        // Wakes the thread that accepts.
        let _ = TcpStream::connect(self.address);
    }
}
