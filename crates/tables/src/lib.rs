//! A reader of B-H, loss and waveform tables as datasheets and spreadsheets give them.
