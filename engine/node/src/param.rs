//! Parameters: the numbers that patches, wires, takes and the performer can change live.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Param {
    pub name: &'static str,
    pub help: &'static str,
    pub unit: &'static str,
    pub default: f32,
    /// A node never sees a value outside `min..=max`.
    pub min: f32,
    pub max: f32,
    /// The part of the range that a knob sweeps.
    pub knob: (f32, f32),
    pub scale: Scale,
    /// How long a change takes to arrive. Values on a control wire are not smoothed.
    pub glide_ms: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Linear,
    /// Equal ratios take equal turns of a knob.
    Log,
    Integer,
    /// 0 or 1, written `false` or `true`.
    Toggle,
    /// An index, written as its name.
    Choice(&'static [&'static str]),
}

impl Param {
    /// Long enough to hide a step, short enough to feel immediate.
    const GLIDE_MS: f32 = 20.0;

    pub const fn new(
        name: &'static str,
        default: f32,
        min: f32,
        max: f32,
        help: &'static str,
    ) -> Self {
        let (knob, scale, glide_ms) = ((min, max), Scale::Linear, Self::GLIDE_MS);
        Self { name, help, unit: "", default, min, max, knob, scale, glide_ms }
    }

    /// The linear `gain` that most kinds have.
    pub const fn gain(default: f32) -> Self {
        Self::new("gain", default, -1000.0, 1000.0, "Linear level; a negative one inverts.")
            .knob(0.0, if default < 0.5 { 1.0 } else { 2.0 })
    }

    pub const fn integer(
        name: &'static str,
        default: i32,
        min: i32,
        max: i32,
        help: &'static str,
    ) -> Self {
        let number = Self::new(name, default as f32, min as f32, max as f32, help);
        Self { scale: Scale::Integer, glide_ms: 0.0, ..number }
    }

    pub const fn toggle(name: &'static str, default: bool, help: &'static str) -> Self {
        Self { scale: Scale::Toggle, ..Self::integer(name, default as i32, 0, 1, help) }
    }

    /// The first of `names` is the default.
    pub const fn choice(
        name: &'static str,
        names: &'static [&'static str],
        help: &'static str,
    ) -> Self {
        let index = Self::integer(name, 0, 0, names.len() as i32 - 1, help);
        Self { scale: Scale::Choice(names), ..index }
    }

    pub const fn unit(self, unit: &'static str) -> Self {
        Self { unit, ..self }
    }

    pub const fn knob(self, low: f32, high: f32) -> Self {
        Self { knob: (low, high), ..self }
    }

    /// A knob that sweeps `low..=high` by ratio; `low` must be above zero.
    pub const fn log(self, low: f32, high: f32) -> Self {
        Self { scale: Scale::Log, knob: (low, high), ..self }
    }

    pub const fn glide_ms(self, glide_ms: f32) -> Self {
        Self { glide_ms, ..self }
    }

    pub fn is_stepped(&self) -> bool {
        !matches!(self.scale, Scale::Linear | Scale::Log)
    }

    /// The nearest value that the parameter can take.
    #[inline]
    pub fn fit(&self, value: f32) -> f32 {
        let value = if value.is_nan() { self.default } else { value.clamp(self.min, self.max) };
        if self.is_stepped() { value.round() } else { value }
    }

    /// The value that a word such as `Saw` or `true` stands for.
    pub fn value_of(&self, word: &str) -> Option<f32> {
        self.words().iter().position(|name| name.eq_ignore_ascii_case(word)).map(|i| i as f32)
    }

    /// The names of the values, if they have names.
    pub fn words(&self) -> &'static [&'static str] {
        match self.scale {
            Scale::Toggle => &["false", "true"],
            Scale::Choice(names) => names,
            _ => &[],
        }
    }

    /// A value as a patch would spell it.
    pub fn spell(&self, value: f32) -> String {
        self.words().get(value as usize).map_or_else(|| value.to_string(), |word| word.to_string())
    }

    /// Where a knob stands at `value`: 0 to 1 within the knob's range.
    pub fn knob_position(&self, value: f32) -> f32 {
        let (low, high) = self.knob;
        match self.scale {
            Scale::Log => (value.max(low) / low).ln() / (high / low).ln(),
            _ => (value - low) / (high - low),
        }
    }

    /// The inverse of [`knob_position`](Self::knob_position).
    pub fn knob_value(&self, position: f32) -> f32 {
        let (low, high) = self.knob;
        self.fit(match self.scale {
            Scale::Log => low * (high / low).powf(position),
            _ => low + (high - low) * position,
        })
    }
}
