"""One self-contained page for a plan, a study or a replay.

A subject's module builds a `Page`, whose `html()` is the whole file:

    Page(
        kind="Rack design",
        answer="42 banks of 3 kinds hold 99% of the pallets.",
        detail="One kind alone would need 47.",
        warnings=result.warnings,
        keys=[Key("Banks", 42, "of 3 kinds"), Key("In racks", "99.0%", "98.7% to 99.3%")],
        pictures=[
            charts.lines("Share by banks", "More banks gain little.",
                         [Series("Share", banks, shares, low=lows, high=highs)],
                         x=Axis("Banks"), y=Axis("In racks", ".0%")),
            Drawing("The banks", "To scale.", [sketch], legend={"Beam": colours.ORANGE}),
        ],
        tables=[Listing("Banks", ("Kind", "Count"), [("A", 30), ("B", 12)])],
        inputs={"Study": path, "Clearance": "100 mm"},
        seed=1,
    )

| Module  | Has                                                                                 |
| ------- | ----------------------------------------------------------------------------------- |
| page    | `Page`, `Key` (a headline figure), `Picture` (the base of all pictures)             |
| charts  | `lines`, `bars` and `points` of `Series`; `Chart` for any other plotly traces       |
| drawing | `Sketch`, to draw on in metres; `Drawing`, which shows sketches at one scale        |
| traffic | `sections`: a player of the vehicles' tracks, and where they waited                 |
| colours | The palette, and `shade` for a share from 0 to 1                                    |

Give all text as it is. It is escaped on its way into the page, a drawing or a chart. The one
exception is plotly's `hovertemplate` and `texttemplate`, which are markup: users' text goes into
them only by reference, as `%{text}`. racks.py is a model page. In a test, the `browse` fixture
opens a page in Chromium.
"""
