//! Frees what ort forgets to.
//!
//! ort 2.0.0-rc.14 asks for the type of every output tensor and never releases the answer, which
//! adds up to hundreds of megabytes in a night. We hand it its table of functions, so we note which
//! answers are outstanding. Once ort releases them itself, there is nothing left to sweep.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::sync::OnceLock;

use ort::sys::{OrtApi, OrtStatusPtr, OrtTypeInfo, OrtValue};

static BACK_END: OnceLock<OrtApi> = OnceLock::new();

thread_local! {
    static OUTSTANDING: RefCell<Vec<*mut OrtTypeInfo>> = const { RefCell::new(Vec::new()) };
}

fn back_end() -> &'static OrtApi {
    BACK_END.get().expect("only the table that `watch` gives leads here")
}

/// The same functions, with those two watched. Call it once.
pub(super) fn watch(api: OrtApi) -> OrtApi {
    OrtApi { GetTypeInfo: get, ReleaseTypeInfo: release, ..BACK_END.get_or_init(|| api).clone() }
}

unsafe extern "system" fn get(value: *const OrtValue, out: *mut *mut OrtTypeInfo) -> OrtStatusPtr {
    // SAFETY: the arguments are passed on as they came, and a call that succeeds has written `out`.
    unsafe {
        let status = (back_end().GetTypeInfo)(value, out);
        if status.0.is_null() {
            OUTSTANDING.with_borrow_mut(|it| it.push(*out));
        }
        status
    }
}

unsafe extern "system" fn release(info: *mut OrtTypeInfo) {
    OUTSTANDING.with_borrow_mut(|it| it.retain(|own| *own != info));
    // SAFETY: it is passed on as it came.
    unsafe { (back_end().ReleaseTypeInfo)(info) }
}

/// Call after a run, on its thread.
pub(super) fn sweep() {
    // SAFETY: ort copies what it needs of a type before the call that asked for it returns, and
    // keeps no pointer. These have not been released.
    OUTSTANDING.with_borrow_mut(|it| {
        it.drain(..).for_each(|info| unsafe { (back_end().ReleaseTypeInfo)(info) })
    });
}
