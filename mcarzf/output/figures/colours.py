"""The colours of curves."""

import colorsys

# The first seven are Okabe and Ito's, which stay apart with a red-green deficiency, but with a red in place of their
# second orange. The others keep their distance from these and from each other in CIELAB.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#000000", "#C8102E", "#CC79A7", "#56B4E9"]
COLOURS += ["#550088", "#999999", "#6B4A12", "#88BB00", "#880055"]


def colour_of(place: int, shown: list[int]) -> str:
    """The colour of the scheme or value at a `place` in the study. No two of the places `shown` share one.

    A place has the same colour in every figure, unless that would give two curves the same.
    """
    if len({each % len(COLOURS) for each in shown}) == len(shown):
        return COLOURS[place % len(COLOURS)]
    rank = shown.index(place)
    if len(shown) <= len(COLOURS):
        return COLOURS[rank]
    lightness = (0.3, 0.55)[rank % 2]  # neighbours on the circle of hues differ in this too
    red_green_blue = colorsys.hls_to_rgb(rank / len(shown), lightness, 0.75)
    return "#" + bytes(round(255 * part) for part in red_green_blue).hex()
