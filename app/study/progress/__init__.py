"""How each participant, and the study, is getting on: figures, tables, a chart and a report."""
