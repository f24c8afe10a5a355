//! Keeps the process's JACK clients from outliving their server.
//!
//! When a client is opened after the server has died, libjack frees every older client, and
//! their owners would crash on closing them. So whoever holds a client holds a lease, and no new
//! lease is given until all those from before a loss are back.

use std::sync::Mutex;

use bunraku_node::lock;

struct Leases {
    epoch: u64,
    current: usize,
    stale: usize,
}

static LEASES: Mutex<Leases> = Mutex::new(Leases { epoch: 0, current: 0, stale: 0 });

/// Drop it after the clients that it covers.
pub struct Lease {
    epoch: u64,
}

impl Lease {
    /// `None` while clients of a lost server are still being closed.
    pub fn new() -> Option<Self> {
        let mut leases = lock(&LEASES);
        (leases.stale == 0).then(|| {
            leases.current += 1;
            Self { epoch: leases.epoch }
        })
    }

    pub fn alarm(&self) -> Alarm {
        Alarm { epoch: self.epoch }
    }

    /// Whether its holder must close its clients now.
    pub fn is_stale(&self) -> bool {
        self.alarm().is_raised()
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut leases = lock(&LEASES);
        if leases.epoch == self.epoch { leases.current -= 1 } else { leases.stale -= 1 }
    }
}

/// Reports the loss of the server that a lease was for. A second report of one loss does nothing.
#[derive(Clone, Copy)]
pub struct Alarm {
    epoch: u64,
}

impl Alarm {
    pub fn is_raised(self) -> bool {
        lock(&LEASES).epoch != self.epoch
    }

    pub fn raise(self) {
        let mut leases = lock(&LEASES);
        if leases.epoch == self.epoch {
            leases.epoch += 1;
            leases.stale += std::mem::take(&mut leases.current);
        }
    }
}

/// Opens clients while no other thread does, and lets the news of it settle. The clients
/// of one process share libjack's wake-up table, and when their changes overlap one of them can be
/// left asleep, which holds up the whole server for many seconds.
pub fn in_turn<T>(work: impl FnOnce() -> T) -> T {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = lock(&TURN);
    let outcome = work();
    std::thread::sleep(std::time::Duration::from_millis(15));
    outcome
}

/// A client that is closed in turn too. midir frees its port while the client still gets news, and
/// libjack can crash if the news of another's closing has it look at that port just then.
pub struct ClosedInTurn<T>(Option<T>);

impl<T> ClosedInTurn<T> {
    pub fn open(open: impl FnOnce() -> Option<T>) -> Option<Self> {
        in_turn(open).map(|client| Self(Some(client)))
    }

    pub fn client(&mut self) -> &mut T {
        self.0.as_mut().expect("it is taken only by drop")
    }
}

impl<T> Drop for ClosedInTurn<T> {
    fn drop(&mut self) {
        in_turn(|| self.0 = None);
    }
}
