//! Remembers what a stream's ports are connected to, and connects a new stream's the same way.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bunraku_node::lock;

/// How long another program has to come back after the server did.
const PATIENCE: Duration = Duration::from_secs(60);
/// A server that is ending takes connections down first, which must not count as the user's wish.
const CONFIRM_AFTER: Duration = Duration::from_millis(500);

/// One of our ports, and the server around it.
pub(super) trait Patchbay {
    fn connections(&self) -> Vec<String>;
    /// Whether another port is a sound card's; `None` if it does not exist.
    fn is_physical(&self, peer: &str) -> Option<bool>;
    fn connect(&mut self, peer: &str);
}

#[derive(Clone, Copy)]
enum State {
    Connected,
    /// Since this time.
    Cut(Instant),
    /// To be connected when it appears, until this time.
    Awaited(Instant),
}

/// The ports that one of ours belongs with, and whether each is a sound card's.
#[derive(Clone, Default)]
pub(super) struct Routes(BTreeMap<String, (State, bool)>);

/// By channel, for the output and for the input. They outlive the streams, and a crash.
#[derive(Clone, Default)]
pub(crate) struct JackRoutes(pub(super) [Arc<Mutex<Vec<Routes>>>; 2]);

/// For each direction and channel, its peers, and whether each is a sound card's.
pub(crate) type Peers = [Vec<Vec<(String, bool)>>; 2];

impl JackRoutes {
    pub fn of(peers: &Peers) -> Self {
        let state = State::Awaited(Instant::now() + PATIENCE);
        let routes = |own: &Vec<(String, bool)>| {
            Routes(own.iter().map(|it| (it.0.clone(), (state, it.1))).collect())
        };
        Self(peers.each_ref().map(|it| Arc::new(Mutex::new(it.iter().map(routes).collect()))))
    }

    pub fn peers(&self) -> Peers {
        let peers = |own: &Routes| own.0.iter().map(|(name, it)| (name.clone(), it.1)).collect();
        self.0.each_ref().map(|it| lock(it).iter().map(peers).collect())
    }
}

impl Routes {
    pub fn to_card(peer: Option<&String>, now: Instant) -> Self {
        Self(peer.into_iter().map(|it| (it.clone(), (State::Awaited(now), true))).collect())
    }

    /// For a new stream.
    pub fn await_all(&mut self, now: Instant) {
        self.0.values_mut().for_each(|it| it.0 = State::Awaited(now + PATIENCE));
    }

    /// Call several times a second.
    pub fn update(&mut self, bay: &mut impl Patchbay, now: Instant) {
        let connected = bay.connections();
        for peer in &connected {
            self.0.insert(peer.clone(), (State::Connected, bay.is_physical(peer) == Some(true)));
        }
        self.0.retain(|peer, (state, is_physical)| {
            let exists = bay.is_physical(peer).is_some();
            match *state {
                _ if connected.contains(peer) => {}
                State::Connected => *state = State::Cut(now),
                // A card that was unplugged is waited for; a program that ended is not.
                State::Cut(_) if *is_physical && !exists => *state = State::Awaited(now),
                State::Cut(since) => return now < since + CONFIRM_AFTER,
                State::Awaited(until) if now > until && !*is_physical => return false,
                State::Awaited(_) if exists => bay.connect(peer),
                State::Awaited(_) => {}
            }
            true
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each port that exists, and whether it is connected.
    impl Patchbay for BTreeMap<&str, bool> {
        fn connections(&self) -> Vec<String> {
            self.iter().filter(|it| *it.1).map(|it| it.0.to_string()).collect()
        }

        fn is_physical(&self, peer: &str) -> Option<bool> {
            self.get(peer).map(|_| peer == "card")
        }

        fn connect(&mut self, peer: &str) {
            *self.get_mut(peer).unwrap() = true;
        }
    }

    #[test]
    fn what_the_user_wired_comes_back_and_what_they_cut_does_not() {
        let mut now = Instant::now();
        let mut routes = Routes::to_card(Some(&"card".into()), now);
        let mut look = |routes: &mut Routes, ticks: u32, ports: &[(&str, bool)]| {
            let mut bay = BTreeMap::from_iter(ports.iter().copied());
            for _ in 0..ticks {
                now += Duration::from_millis(100);
                routes.update(&mut bay, now);
            }
            (bay.connections(), now)
        };
        assert_eq!(look(&mut routes, 2, &[("card", false), ("mixer", false)]).0, ["card"]);
        look(&mut routes, 10, &[]);
        assert_eq!(look(&mut routes, 2, &[("card", false), ("tape", true)]).0, ["card", "tape"]);
        assert_eq!(look(&mut routes, 10, &[("card", false), ("mixer", true)]).0, ["mixer"]);

        let (_, lost_at) = look(&mut routes, 1, &[("card", false), ("mixer", false)]);
        routes.await_all(lost_at);
        assert!(look(&mut routes, 100, &[("card", false), ("tape", false)]).0.is_empty());
        assert_eq!(look(&mut routes, 2, &[("card", false), ("mixer", false)]).0, ["mixer"]);
    }
}
