"""The result table, the plots and the HTML page."""

FIGURE_FORMATS = ("pdf", "svg", "png")
