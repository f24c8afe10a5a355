//! The parameters of the two bodies, and `Friction`'s own.

use bunraku_node::{Param, table};

/// Both kinds' parameters start with those of the bodies.
macro_rules! params {
    (t60: $t60:expr, tool: [$tool_hz:expr, $tool_mass:expr], gain: $gain:expr; $($name:ident = $entry:expr),* $(,)?) => {
        table!(pub PARAMS: Param {
            HZ = Param::new("hz", 523.25, 1.0, 20_000.0, "The object's pitch.").unit("Hz").log(50.0, 4000.0),
            T60 = Param::new("t60", $t60, 0.001, 100.0, "How long its root rings by itself.").unit("s").log(0.02, 10.0),
            MASS = Param::new("mass", 0.1, 1e-4, 100.0, "The mass of its strongest mode. A heavy object is slow to speak, and keeps its pitch.").unit("kg").log(0.002, 1.0),
            STRETCH = Param::new("stretch", 1.0, 0.1, 2.0, "The power of each mode's ratio to the root; under 1 they crowd together."),
            BRIGHTNESS = Param::new("brightness", 0.5, 0.0, 1.0, "Tilts the modes' gains by up to 9 dB an octave either way."),
            POSITION = Param::new("position", 0.0, 0.0, 1.0, "Where it is touched, from the model's first strike point (0) to its last (1)."),
            TOOL_HZ = Param::new("tool_hz", $tool_hz, 1.0, 20_000.0, "The pitch of the tool that touches it.").unit("Hz").log(20.0, 4000.0),
            TOOL_T60 = Param::new("tool_t60", 0.01, 0.001, 100.0, "How long the tool rings.").unit("s").log(0.005, 5.0),
            TOOL_MASS = Param::new("tool_mass", $tool_mass, 1e-4, 100.0, "The tool's mass.").unit("kg").log(0.0005, 1.0),
            TOOL_LEVEL = Param::new("tool_level", 0.0, 0.0, 10.0, "How much of the tool is heard beside the object.").knob(0.0, 1.0),
            GAIN = Param::new("gain", $gain, -1000.0, 1000.0, "The level for a surface that moves at 1 m/s.").log(0.1, 50.0),
            $($name = $entry),*
        });
    };
}
pub(super) use params;

params! {
    t60: 4.0, tool: [200.0, 0.05], gain: 2.0;
    PLAYING = Param::toggle("playing", true, "Whether it rubs by itself."),
    SPEED = Param::new("speed", 0.07, -10.0, 10.0, "How fast the tool is drawn along.").unit("m/s").knob(0.0, 0.4),
    JOG = Param::new("jog", 0.0, -100.0, 100.0, "For a jog wheel's turns a second. A turn draws the tool 10 cm further.").knob(-3.0, 3.0),
    FORCE = Param::new("force", 1.0, 0.0, 100.0, "How hard it is pressed on (fN). More is rougher and louder.").unit("N").log(0.05, 20.0),
    STIFFNESS = Param::new("stiffness", 1e5, 1.0, 1e9, "The bristles' stiffness (σ0). Soft ones lock only to low modes.").unit("N/m").log(1e3, 1e7),
    DISSIPATION = Param::new("dissipation", 1.0, 0.0, 1e4, "The bristles' damping (σ1). More narrows the sound.").unit("Ns/m").log(0.1, 100.0),
    VISCOSITY = Param::new("viscosity", 0.1, 0.0, 1e3, "Friction that grows with speed (σ2). More slows the swell, and then stops it.").unit("Ns/m").log(0.01, 20.0),
    ROUGHNESS = Param::new("roughness", 0.05, 0.0, 10.0, "The surfaces' noise (σ3).").knob(0.0, 2.0),
    STATIC = Param::new("static_friction", 0.8, 0.01, 2.0, "The share of `force` that it takes to start sliding (μs). It counts as no less than the next."),
    DYNAMIC = Param::new("dynamic_friction", 0.3, 0.01, 2.0, "The share that it takes to slide fast (μd)."),
    STRIBECK = Param::new("stribeck_speed", 0.1, 1e-4, 10.0, "The speed over which friction falls from the one to the other (vs).").unit("m/s").log(0.005, 1.0),
    BREAKAWAY = Param::new("breakaway", 0.2, 0.0, 1.0, "The share of the sliding force that the bristles bear without any slip."),
}
