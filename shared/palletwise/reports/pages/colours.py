"""The colours of every report. Blue is the answer, grey a baseline, and red a shortfall."""

INK = "#17222e"
MUTED = "#5a6775"
GREY = "#97a3b0"
RULE = "#dde2e8"
PALE = "#eef1f4"
WHITE = "#ffffff"

BLUE = "#1d5fa8"
ORANGE = "#e8862b"
TEAL = "#2a9d8f"
PURPLE = "#8461b3"
YELLOW = "#e3bb3c"
SKY = "#7db7e3"
PINK = "#d4729f"
OLIVE = "#7d9140"
RED = "#c8372d"

SERIES = BLUE, ORANGE, TEAL, PURPLE, YELLOW, SKY, PINK, OLIVE


def series(index: int) -> str:
    """A colour for each of several things. After the first eight come their tints."""
    turn, place = divmod(index, len(SERIES))
    return mix(SERIES[place], (WHITE, WHITE, INK)[turn % 3], (0, 0.5, 0.4)[turn % 3])


def shade(share: float) -> str:
    """From pale for 0 to deep blue for 1."""
    return mix("#e4edf6", "#12457d", min(max(share, 0), 1))


def mix(colour: str, other: str, share: float) -> str:
    """`colour` with this share of `other`. Both are #rrggbb."""
    pairs = zip(bytes.fromhex(colour[1:]), bytes.fromhex(other[1:]), strict=True)
    return "#" + bytes(round(a + (b - a) * share) for a, b in pairs).hex()
