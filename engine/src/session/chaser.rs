//! Takes requests for jumps and loops, has each chased, and sends the result to the audio thread.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::JoinHandle;

use bunraku_node::spawn;

use super::{Loader, Remote, Show, chase};
use crate::realtime::{Command, Jump, Navigation};

#[derive(Default)]
pub(crate) struct Chaser {
    running: Option<Running>,
    /// The loop that the audio thread has been sent.
    looped: Option<Navigation>,
}

struct Running {
    navigation: Navigation,
    thread: JoinHandle<Result<Jump, String>>,
    is_called_off: Arc<AtomicBool>,
}

impl Chaser {
    /// Call every few milliseconds. Unless the loader is live, it waits for each chase.
    pub fn step(&mut self, remote: &Remote, loader: &Loader) {
        loop {
            let mut state = remote.state();
            if self
                .running
                .as_ref()
                .is_some_and(|own| state.navigations.iter().any(|it| it.replaces(own.navigation)))
            {
                self.call_off();
            }
            if self.running.is_none() && !state.navigations.is_empty() {
                self.running =
                    Some(Running::start(state.navigations.remove(0), &state.show, remote, loader));
            }
            state.chasing = self.running.as_ref().map(|it| it.navigation);
            drop(state);
            let Some(Running { navigation, thread, .. }) =
                self.running.take_if(|it| !loader.is_live || it.thread.is_finished())
            else {
                return;
            };
            let jump =
                thread.join().unwrap_or(Err("a node crashed".into())).unwrap_or_else(|cause| {
                    remote.log.warn(format!("only the beat goes to that bar: {cause}"));
                    Jump::bare(navigation)
                });
            self.looped.take_if(|it| navigation.replaces(*it));
            if let Navigation::Loop { .. } = navigation {
                self.looped = Some(navigation);
            }
            remote.state().outbox.push(Command::Jump(jump.into()));
        }
    }

    /// Call after each commit. A loop outlasts a reload, and is chased again in the new patch.
    pub fn follow_commit(&mut self, remote: &Remote, is_segue: bool) {
        let again = self.looped.into_iter().chain(self.call_off());
        let mut state = remote.state();
        let asked = std::mem::take(&mut state.navigations);
        match is_segue {
            true => self.looped = None,
            false => again.chain(asked).for_each(|it| state.navigate(it)),
        }
    }

    fn call_off(&mut self) -> Option<Navigation> {
        let running = self.running.take()?;
        running.is_called_off.store(true, Relaxed);
        Some(running.navigation)
    }
}

impl Running {
    fn start(navigation: Navigation, show: &Arc<Show>, remote: &Remote, loader: &Loader) -> Self {
        let is_called_off = Arc::new(AtomicBool::new(false));
        let (show, loader, flag) = (show.clone(), loader.clone(), is_called_off.clone());
        let is_led = remote.meters().leader().is_some();
        let thread =
            spawn("chase", move || chase::chase(&loader, &show, navigation, is_led, &flag));
        Self { navigation, thread, is_called_off }
    }
}
