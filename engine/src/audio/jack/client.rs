//! A JACK client that can be closed while it is busy.
//!
//! libjack ends its threads by cancelling them wherever they are. On Linux that unwinds the
//! stack, which aborts the process if it meets Rust's guards against panics; elsewhere the thread
//! dies with its locks. The `jack` crate's callbacks have such guards, so these are our own.

#![allow(unsafe_code, reason = "callbacks from C")]

use std::ffi::{c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use bunraku_node::lock;
use jack::{Client, ClientOptions, LoggerType, ProcessScope, jack_sys};

use crate::audio::jack_lease::{Alarm, Lease, in_turn};

type Process = Box<dyn FnMut(&ProcessScope) + Send>;

/// Drop it before its lease.
pub struct JackClient {
    client: Option<Client>,
    /// Boxed, since libjack holds its address until the client is closed.
    callbacks: Box<Callbacks>,
}

struct Callbacks {
    /// Only tried on JACK's thread. Whoever holds it knows that no cycle is under way.
    process: Mutex<Option<Process>>,
    on_xrun: Box<dyn Fn() + Send + Sync>,
    alarm: Alarm,
    client_address: usize,
}

impl JackClient {
    /// An active client with no ports. The loss of its server raises the lease's alarm.
    pub fn open(
        name: &str,
        lease: &Lease,
        on_xrun: impl Fn() + Send + Sync + 'static,
    ) -> Result<Self, String> {
        in_turn(|| {
            let client = connect(name, lease)?;
            let callbacks = Box::new(Callbacks {
                process: Mutex::new(None),
                on_xrun: Box::new(on_xrun),
                alarm: lease.alarm(),
                client_address: client.raw() as usize,
            });
            let (raw, shared) = (client.raw(), (&raw const *callbacks).cast_mut().cast());
            // SAFETY: the client is open, and `drop` closes it before `callbacks` is freed.
            let failed = unsafe {
                jack_sys::jack_on_info_shutdown(raw, Some(on_shutdown), shared);
                jack_sys::jack_set_process_callback(raw, Some(on_process), shared)
                    | jack_sys::jack_set_xrun_callback(raw, Some(on_late_cycle), shared)
                    | jack_sys::jack_set_graph_order_callback(raw, Some(on_new_order), shared)
                    | jack_sys::jack_activate(raw)
            };
            Ok((Self { client: Some(client), callbacks }, failed))
        })
        .and_then(
            |(own, failed)| if failed == 0 { Ok(own) } else { Err("the server refused".into()) },
        )
    }

    /// What runs in every cycle, on JACK's real-time thread.
    pub fn run(&self, process: impl FnMut(&ProcessScope) + Send + 'static) {
        *lock(&self.callbacks.process) = Some(Box::new(process));
    }

    pub fn get(&self) -> &Client {
        self.client.as_ref().expect("it is taken only by drop")
    }
}

/// A client that is not active. Open and close it in turn.
pub(super) fn connect(name: &str, lease: &Lease) -> Result<Client, String> {
    if jack_sys::library().is_err() {
        return Err("not installed".into());
    }
    if lease.is_stale() {
        return Err("the connection to the server was lost".into());
    }
    // The crate's own logger is a callback with a guard too.
    jack::set_logger(LoggerType::None);
    let opened = Client::new(name, ClientOptions::NO_START_SERVER);
    opened.map(|it| it.0).map_err(|_| "no server is running".into())
}

impl Drop for JackClient {
    fn drop(&mut self) {
        let process = lock(&self.callbacks.process).take();
        in_turn(|| self.client = None);
        drop(process);
    }
}

/// Runs `$call` where the thread cannot be cancelled. A cancellation then unwinds through the
/// calling frame alone, so that must call only `extern "C"` functions and own nothing to drop.
macro_rules! uncancelled {
    ($call:expr) => {{
        let mut before = 0;
        // SAFETY: libjack passes back the address that `open` gave it.
        unsafe {
            cancel::pthread_setcancelstate(cancel::DISABLE, &raw mut before);
            $call;
            cancel::pthread_setcancelstate(before, &raw mut before);
        }
    }};
}

extern "C" fn on_process(frames: u32, shared: *mut c_void) -> c_int {
    uncancelled!(process(frames, shared.cast()));
    0
}

extern "C" fn on_late_cycle(shared: *mut c_void) -> c_int {
    uncancelled!(count_xrun(shared.cast()));
    0
}

extern "C" fn on_shutdown(_: jack_sys::jack_status_t, _: *const c_char, shared: *mut c_void) {
    uncancelled!(raise_alarm(shared.cast()));
}

/// The first news on the thread that hears of other clients. Cancelled at any instruction, it can
/// leave the heap or libjack's tables half changed, so it is made to go on to its next wait.
extern "C" fn on_new_order(_: *mut c_void) -> c_int {
    let mut before = 0;
    // SAFETY: it writes only `before`.
    unsafe { cancel::pthread_setcanceltype(cancel::DEFERRED, &raw mut before) };
    0
}

#[inline(never)]
unsafe extern "C" fn process(frames: u32, callbacks: *const Callbacks) {
    // SAFETY: as in `uncancelled`, and this is the client's process callback.
    let (callbacks, scope) = unsafe {
        (&*callbacks, ProcessScope::from_raw(frames, (*callbacks).client_address as *mut _))
    };
    if let Ok(Some(process)) = callbacks.process.try_lock().as_deref_mut() {
        let _ = catch_unwind(AssertUnwindSafe(|| process(&scope)));
    }
}

#[inline(never)]
unsafe extern "C" fn count_xrun(callbacks: *const Callbacks) {
    // SAFETY: as in `uncancelled`.
    (unsafe { &*callbacks }.on_xrun)();
}

#[inline(never)]
unsafe extern "C" fn raise_alarm(callbacks: *const Callbacks) {
    // SAFETY: as in `uncancelled`.
    unsafe { &*callbacks }.alarm.raise();
}

/// The numbers are the same in glibc and musl. Other systems do not cancel JACK's threads.
mod cancel {
    use std::ffi::c_int;

    pub const DISABLE: c_int = 1;
    pub const DEFERRED: c_int = 0;

    #[cfg(target_os = "linux")]
    unsafe extern "C" {
        pub fn pthread_setcancelstate(state: c_int, before: *mut c_int) -> c_int;
        pub fn pthread_setcanceltype(kind: c_int, before: *mut c_int) -> c_int;
    }

    #[cfg(not(target_os = "linux"))]
    pub unsafe fn pthread_setcancelstate(_: c_int, _: *mut c_int) {}

    #[cfg(not(target_os = "linux"))]
    pub unsafe fn pthread_setcanceltype(_: c_int, _: *mut c_int) {}
}
