"""What every report is made of: tables, plots, strict JSON, and one self-contained HTML page."""
