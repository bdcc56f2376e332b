"""Reading what users hold: tables, dated records and their events, ranks and censoring."""
