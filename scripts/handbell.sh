#!/bin/sh
# Fills a folder with a design to try: a handbell's mesh, two strikes, and design.ron.
# The arguments after the folder are the command that runs bunraku.
set -eu

folder=$1
shift
mkdir -p "$folder"

# Radii and heights in millimetres: out along the inside, over the lip, and up to the handle's tip.
echo '0 78  17 76  26 66  30 46  36 22  50 0  55 0  40 23  34 47  30 68  20 80  8 84
      7 105  10 150  12 175  8 188  0 190' | xargs | awk -v steps=40 '{
    for (i = 1; i < NF; i += 2)
        for (j = 0; j < steps; j++)
            printf "v %.3f %d %.3f\n", $i * cos(6.283185 * j / steps), $(i + 1), -$i * sin(6.283185 * j / steps)
    for (i = 0; i < NF / 2 - 1; i++)
        for (j = 0; j < steps; j++) {
            a = i * steps + j + 1
            b = i * steps + (j + 1) % steps + 1
            print "f", a, b, b + steps, a + steps
        }
}' >"$folder/handbell.obj"

for strike in bell:C6 wood:G4; do
    model=${strike%:*}
    cat >"$folder/$model.ron" <<END
Patch(version: 1, wires: ["blow -> it -> out"], nodes: {
    "blow": Sequencer(beats: 16, steps: "${strike#*:}:1"),
    "it": Modal(model: "$model", hardness: 0.8, release: 1000),
    "out": Output(),
})
END
    "$@" render "$folder/$model.ron" --seconds 4 -o "$folder/$model.wav"
done

cat >"$folder/design.ron" <<END
Design(
    version: 1,
    mesh: "handbell.obj",
    size: 0.19,
    resolution: 13,
    modes: 16,
    points: 64,
    sounds: [
        (file: "bell.wav", at: [49, 3, 20]),
        (file: "wood.wav", at: [8, 175, -9]),
    ],
)
END
