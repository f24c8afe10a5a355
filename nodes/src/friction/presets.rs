//! `Friction`'s presets. All are shapes of the default models, so a landscape can glide among them.

use bunraku_node::Preset;

use super::params::*;

#[rustfmt::skip]
pub const PRESETS: &[Preset] = &[
    // A heavy object that hardly loses energy swells slowly, and nearly to a sine.
    ("glass", &[]),
    // A light, damped one speaks at once, and sticks for part of each cycle.
    ("squeak", &[
        (HZ, 1400.0), (T60, 0.15), (MASS, 0.004), (STRETCH, 0.8), (BRIGHTNESS, 0.45), (SPEED, 0.06),
        (FORCE, 2.5), (STIFFNESS, 1e6), (ROUGHNESS, 0.6), (GAIN, 1.6),
    ]),
    // The tool sticks and slips on its own spring, and each slip knocks on a dull board.
    ("creak", &[
        (HZ, 480.0), (T60, 0.05), (MASS, 0.04), (STRETCH, 0.75), (BRIGHTNESS, 0.92), (TOOL_T60, 0.3),
        (TOOL_MASS, 0.0008), (SPEED, 0.025), (FORCE, 1.3), (STIFFNESS, 1e6), (STRIBECK, 0.035),
        (ROUGHNESS, 0.2), (GAIN, 28.0),
    ]),
    // The glass's ratios are a bar's, nearly; a bow presses harder than a finger, and hisses.
    ("bar", &[
        (HZ, 349.23), (T60, 6.0), (MASS, 0.06), (STRETCH, 0.975), (BRIGHTNESS, 0.55), (SPEED, 0.12),
        (FORCE, 4.0), (STIFFNESS, 5e5), (STRIBECK, 0.15), (ROUGHNESS, 0.7), (GAIN, 1.1),
    ]),
];
