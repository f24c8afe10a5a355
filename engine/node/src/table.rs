/// Declares a descriptor's list together with a constant for each entry's index.
///
/// ```
/// use bunraku_node::{Param, table};
///
/// table!(PARAMS: Param {
///     HZ = Param::new("hz", 440.0, 0.0, 20_000.0, "The pitch."),
///     GAIN = Param::gain(0.2),
/// });
/// assert_eq!(PARAMS[GAIN].name, "gain");
/// ```
#[macro_export]
macro_rules! table {
    ($seen:vis $list:ident: $type:ty { $($name:ident = $entry:expr),* $(,)? }) => {
        $seen const $list: &[$type] = &[$($entry),*];
        $crate::table!(@index $seen, 0; $($name)*);
    };
    (@index $seen:vis, $index:expr; $name:ident $($rest:ident)*) => {
        $seen const $name: usize = $index;
        $crate::table!(@index $seen, $name + 1; $($rest)*);
    };
    (@index $seen:vis, $index:expr;) => {};
}
