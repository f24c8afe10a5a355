//! The choreography.

use super::count::{Arm, Count, Style, stand};

pub const NAMES: &[&str] = &["step", "disco", "bon", "robot", "cheer"];

pub struct Dance {
    pub style: Style,
    pub counts: [Count; 16],
}

/// In the order of their names.
pub const ALL: [fn() -> Dance; super::NAMES.len()] = [step, disco, bon, robot, cheer];

const LEFT: usize = 0;
const RIGHT: usize = 1;

const HANG: Arm = Arm([0.2, -1.0, -0.05], [0.1, -1.0, 0.35]);
const BACK: Arm = Arm([0.3, -1.0, -0.6], [0.2, -1.0, 0.1]);
const GUARD: Arm = Arm([0.3, -1.0, 0.2], [-0.2, 0.5, 1.0]);
const OPEN: Arm = Arm([0.8, -1.0, 0.0], [1.0, 0.1, 0.8]);
const CLAP: Arm = Arm([0.1, -1.0, 0.6], [-0.75, 0.6, 0.7]);
const CLAP_HIGH: Arm = Arm([0.25, 1.0, 0.3], [-0.9, 1.0, 0.3]);
const AKIMBO: Arm = Arm([0.9, -1.0, -0.35], [-0.8, -1.0, 0.5]);
const HIGH_V: Arm = Arm([0.8, 1.0, 0.1], [0.65, 1.0, 0.25]);
const LOW_V: Arm = Arm([0.8, -1.0, 0.0], [0.8, -1.0, 0.2]);
const ACROSS: Arm = Arm([-0.25, -1.0, 0.6], [-0.8, -0.8, 0.5]);
const SIDE: Arm = Arm([1.0, 0.0, 0.0], [1.0, 0.0, 0.15]);
const AHEAD: Arm = Arm([0.1, 0.0, 1.0], [0.0, 0.2, 1.0]);
const UP: Arm = Arm([0.2, 1.0, 0.1], [0.0, 1.0, 0.05]);

/// Step and touch with claps, a grapevine, and a rock forward and back.
fn step() -> Dance {
    let counts = [
        stand([10, 0], [-10, 0], GUARD, GUARD).sink(3),
        stand([42, 0], [-10, 0], OPEN, OPEN).on_left().chest(0, 10, -6),
        stand([42, 0], [24, -4], CLAP, CLAP).on_left().chest(6, 18, 8).head(0, -10, 10).sink(3),
        stand([42, 0], [-14, 0], OPEN, OPEN).on_right().chest(0, -10, 6),
        stand([4, -4], [-14, 0], CLAP, CLAP).on_right().chest(6, -18, -8).head(0, 10, -10).sink(3),
        stand([34, 0], [-14, 0], GUARD, BACK).on_left().hips(0, -12, 0),
        stand([34, 0], [42, -22], BACK, GUARD).hips(0, -22, 0).chest(4, 30, 0).sink(3),
        stand([72, 0], [42, -22], OPEN, OPEN).on_left(),
        stand([72, 0], [54, 0], CLAP_HIGH, CLAP_HIGH).on_left().chest(-6, 0, 10).head(-12, 0, 0),
        stand([72, 0], [20, 0], BACK, GUARD).on_right().hips(0, 12, 0),
        stand([12, -22], [20, 0], GUARD, BACK).hips(0, 22, 0).chest(4, -30, 0).sink(3),
        stand([12, -22], [-12, 0], OPEN, OPEN).on_right(),
        stand([10, 0], [-12, 0], CLAP_HIGH, CLAP_HIGH).chest(-6, 0, -10).head(-12, 0, 0),
        stand([12, 30], [-12, 0], BACK, GUARD).on_left().chest(14, 14, 0).sink(4),
        stand([10, -26], [-12, 0], GUARD, BACK).chest(-8, -14, 0),
        stand([10, 0], [-10, 0], HANG, HANG).chest(8, 0, 0).head(10, 0, 0),
    ];
    Dance { style: Style { bounce: 3.0, snap: 0.1, grip: 15.0 }, counts }
}

/// Pointing from the hip to the ceiling, rolling the forearms, and a strut.
fn disco() -> Dance {
    const OVER: Arm = Arm([0.5, -0.2, 1.0], [-1.0, 0.35, 0.15]);
    const UNDER: Arm = Arm([0.45, -0.8, 0.8], [-1.0, -0.2, 0.45]);
    const THUMB: Arm = Arm([1.0, -0.35, 0.2], [0.1, 1.0, 0.0]);
    let wide = |left, right| stand([24, 0], [-24, 0], left, right);
    let up = wide(AKIMBO, HIGH_V).on_right().hips(0, -8, 9).chest(-6, -8, -4).head(-20, -25, 0);
    let down =
        wide(AKIMBO, ACROSS).on_left().hips(0, 10, -9).chest(16, 22, 14).head(12, 10, 0).sink(5);
    let counts = [
        wide(GUARD, GUARD).sink(4),
        up,
        down,
        up,
        down,
        up,
        wide(OVER, UNDER).on_left().chest(8, 30, 10).sink(4),
        wide(UNDER, OVER).chest(12, 0, 0).sink(14),
        wide(OVER, UNDER).on_right().chest(8, -30, -10).sink(4),
        wide(UNDER, OVER).chest(12, 0, 0).sink(14),
        wide(THUMB, HANG).on_left().hips(0, 0, -9).chest(0, 18, 12).head(0, 25, 0),
        stand([24, 0], [6, 26], BACK, GUARD).hips(0, 25, 0).chest(0, -30, 0),
        wide(HANG, THUMB).on_right().hips(0, 0, 9).chest(0, -18, -12).head(0, -25, 0),
        stand([-6, 26], [-24, 0], GUARD, BACK).hips(0, -25, 0).chest(0, 30, 0),
        wide(LOW_V, LOW_V).sink(10).chest(10, 0, 0),
        wide(HIGH_V, HIGH_V).chest(-12, 0, 0).head(-20, 0, 0),
    ];
    Dance { style: Style { bounce: 2.0, snap: 0.4, grip: 40.0 }, counts }
}

/// In the manner of a Bon festival's miners' dance: dig, shoulder the load, look at the moon,
/// push the cart, spread the coal, and clap.
fn bon() -> Dance {
    const LOAD: Arm = Arm([0.4, -0.4, 1.0], [0.0, 1.0, -0.6]);
    const SHADE: Arm = Arm([0.8, 0.6, 0.6], [-1.0, 0.5, 0.3]);
    const DIG: Arm = Arm([0.4, -1.0, 0.6], [0.4, -1.0, 0.9]);
    let dig = stand([9, 0], [-24, 24], ACROSS, DIG)
        .hips(10, -18, 0)
        .chest(24, -14, 0)
        .head(12, 0, 0)
        .sink(8);
    let draw = stand([9, 0], [-12, 6], CLAP, GUARD).lift(RIGHT, 10).chest(4, -14, 0);
    let counts = [
        stand([9, 0], [-9, 0], GUARD, GUARD).sink(3),
        dig,
        draw,
        dig,
        stand([9, 0], [-9, 0], CLAP, CLAP).sink(2),
        stand([12, 24], [-9, 0], HANG, LOAD).on_left().chest(8, -20, 8).head(0, 20, 0).sink(4),
        stand([12, 24], [-12, 46], LOAD, HANG).on_right().chest(8, 20, -8).head(0, -20, 0).sink(4),
        stand([12, 24], [-12, 0], SHADE, BACK).on_right().chest(-10, -20, -8).head(-22, 25, 0),
        stand([12, -22], [-12, 0], BACK, SHADE).on_left().chest(-10, 20, 8).head(-22, -25, 0),
        stand([9, 0], [-12, 0], GUARD, GUARD).sink(4),
        stand([9, 0], [-12, 28], AHEAD, AHEAD).on_right().chest(16, 0, 0).sink(6),
        stand([9, 0], [-12, 6], GUARD, GUARD).lift(RIGHT, 10),
        stand([9, 0], [-12, 28], ACROSS, ACROSS).chest(26, 0, 0).head(12, 0, 0).sink(12),
        stand([9, 0], [-9, 0], LOW_V, LOW_V).chest(-4, 0, 0),
        stand([9, 0], [-9, 0], CLAP, CLAP).sink(7).chest(8, 0, 0),
        stand([9, 0], [-9, 0], OPEN, OPEN),
    ];
    Dance { style: Style { bounce: 1.0, snap: 0.0, grip: 4.0 }, counts }
}

/// Right angles, one joint at a time.
fn robot() -> Dance {
    const TRAY: Arm = Arm([0.1, -1.0, 0.0], [0.0, 0.0, 1.0]);
    const POST: Arm = Arm([1.0, 0.0, 0.0], [0.0, 1.0, 0.05]);
    const DANGLE: Arm = Arm([1.0, 0.0, 0.0], [0.0, -1.0, 0.3]);
    const SHELF: Arm = Arm([1.0, 0.0, 0.0], [0.0, 0.0, 1.0]);
    const BAR: Arm = Arm([0.15, 0.0, 1.0], [-1.0, 0.05, 0.1]);
    let set = |left, right| stand([16, 0], [-16, 0], left, right);
    let counts = [
        set(TRAY, TRAY),
        set(TRAY, AHEAD).chest(0, 45, 0),
        set(AHEAD, TRAY).chest(35, 45, 0).hips(10, 0, 0),
        set(TRAY, TRAY).chest(35, -40, 0).hips(10, 0, 0),
        set(SHELF, SHELF).head(0, 60, 0),
        set(POST, DANGLE).chest(0, 0, -12),
        set(DANGLE, POST).chest(0, 0, 12).head(0, -60, 0),
        stand([44, 0], [-16, 0], POST, POST).sink(16),
        stand([44, 0], [-16, 0], SIDE, BAR).on_left().head(0, 70, 0).sink(6),
        stand([44, 0], [-16, 0], BAR, SIDE).on_right().head(0, -70, 0).sink(6),
        set(UP, HANG).head(-25, 0, 0),
        stand([16, 18], [-16, 0], BACK, TRAY).lift(LEFT, 34),
        set(TRAY, BACK).hips(0, 30, 0).head(0, -30, 0),
        set(HANG, HANG).hips(20, 0, 0).chest(45, 0, 0).head(25, 0, 0).sink(4),
        set(DANGLE, TRAY).chest(20, 0, 0),
        set(BAR, POST).head(0, 0, 20),
    ];
    Dance { style: Style { bounce: 0.0, snap: 1.0, grip: 0.0 }, counts }
}

/// Star jumps, knees, kicks and lunges.
fn cheer() -> Dance {
    let shut = |left, right| stand([9, 0], [-9, 0], left, right).sink(5);
    let star = stand([34, 0], [-34, 0], HIGH_V, HIGH_V).hop(10).sink(4).head(-10, 0, 0);
    let counts = [
        shut(GUARD, GUARD),
        star,
        shut(HANG, HANG).hop(10),
        star,
        shut(CLAP, CLAP).hop(10),
        stand([9, 24], [-9, 0], AKIMBO, UP).lift(LEFT, 42).chest(0, 0, 6),
        shut(GUARD, GUARD),
        stand([14, 62], [-9, 0], SIDE, SIDE).lift(LEFT, 52).hips(-10, 0, 0).sink(2),
        shut(CLAP, CLAP),
        stand([58, 0], [-9, 0], HIGH_V, LOW_V).on_left().chest(0, 0, 14).head(0, 30, 0).sink(8),
        shut(GUARD, GUARD),
        stand([9, 0], [-14, 44], AKIMBO, AHEAD).on_right().chest(8, 20, 0).sink(8),
        shut(CLAP, CLAP),
        stand([9, 0], [-9, 0], BACK, BACK).hips(25, 0, 0).chest(20, 0, 0).sink(26),
        shut(UP, UP).hop(20).chest(-8, 0, 0),
        shut(SIDE, SIDE).sink(0),
    ];
    Dance { style: Style { bounce: 2.0, snap: 0.5, grip: 65.0 }, counts }
}
