"""From a store to a chart, and from the chart to PDF, PNG and pgfplots. Only `drawing` and `layout` need Matplotlib."""
