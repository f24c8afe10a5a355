use bunraku_node::Param;

/// For the kinds that play notes of their own.
pub(crate) const PLAYER_TRANSPOSE: Param =
    Param::integer("transpose", 0, -96, 96, "Shifts the notes, from the next one on.")
        .unit("semitones")
        .knob(-24.0, 24.0);
